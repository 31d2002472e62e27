"""The `navfilter` command. Each command imports what it needs when it runs, so that help is quick."""

import sys
from collections.abc import Sequence
from typing import NoReturn

import typer

from navfilter.errors import InputError
from replay.cli import (
    batch,
    bridge,
    calibrate,
    campaign,
    constellation,
    filter,
    inspect,
    keys,
    products,
    record,
    replay,
    run,
    simulate,
    study,
    watch,
)
from replay.cli.terminal import complain
from replay.tuning import collect_garbage_rarely, start_no_blas_threads

__all__ = ["main"]

app = typer.Typer(
    help="Real-time GNSS navigation filter simulator for low Earth orbit. Try: navfilter run demo",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    run.run,
    inspect.inspect,
    replay.replay,
    filter.filter,
    batch.batch,
    watch.watch,
    record.record,
    keys.keys,
    campaign.campaign,
):
    app.command()(_command)
app.command()(calibrate.calibrate)
app.command()(study.study)
app.command()(constellation.constellation)
app.command()(bridge.bridge)
app.command()(simulate.simulate)
app.add_typer(products.products, name="products")


@app.callback(invoke_without_command=True)
def _options(
    context: typer.Context, version: bool = typer.Option(False, "--version", help="Show the version.")
) -> None:
    if version:
        from importlib import metadata

        print(f"navfilter {metadata.version('navfilter')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
        raise typer.Exit(2)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit with 0 on success, 2 on bad input and 1 otherwise."""
    start_no_blas_threads()
    collect_garbage_rarely()
    try:
        app(arguments, prog_name="navfilter")
    except InputError as error:
        complain(str(error))
        sys.exit(2)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(1)
    sys.exit(0)
