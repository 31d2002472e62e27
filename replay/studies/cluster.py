"""A Dask client: of a cluster on this machine's loopback, or of one that is already running."""

import contextlib
import logging
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from importlib import metadata
from typing import Any

from navfilter.errors import InputError

_CONNECT_S = 15
_LOCAL = {
    "distributed.logging.distributed": "critical",
    "distributed.admin.system-monitor.gil.enabled": False,
    # Left as they are, these take a twentieth of a core from the workers.
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
    "distributed.worker.profile.enabled": False,
}


def require_dask() -> None:
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError("a study needs dask.distributed; pip install 'navfilter[studies]'") from None


@contextlib.contextmanager
def connected(scheduler: str | None, jobs: int, tell: Callable[[str], None]) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")  # the input files, on purpose
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)  # a failure is reported with its case
        if scheduler is None:
            stack.enter_context(dask.config.set(_LOCAL))
            with _deaf_to_ctrl_c():
                # Without a host, Dask listens on all interfaces and probes for its outside address.
                cluster = LocalCluster(
                    host="127.0.0.1",
                    n_workers=jobs,
                    threads_per_worker=1,
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                    local_directory=stack.enter_context(tempfile.TemporaryDirectory(prefix="navfilter-")),
                )
            yield stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
            return
        try:
            client = stack.enter_context(Client(scheduler, timeout=_CONNECT_S, set_as_default=False))
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {scheduler}; give its tcp://HOST:PORT") from None
        if not client.nthreads():
            tell(f"waiting for a worker to join {scheduler}")
            client.wait_for_workers(1)
        _check_versions(client)
        yield client


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers that start meanwhile inherit this. Ctrl-C reaches the whole group, and the client decides."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _check_versions(client: Any) -> None:
    own = metadata.version("navfilter")
    for worker, version in client.run(metadata.version, "navfilter", on_error="return").items():
        if version != own:
            has = f"navfilter {version}" if isinstance(version, str) else "no navfilter"
            raise InputError(f"the worker at {worker} has {has}; install navfilter {own} there")
