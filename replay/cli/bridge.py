"""`navfilter bridge`."""

import dataclasses
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from navfilter.errors import InputError
from replay.cli import options
from replay.cli.terminal import say, stopping_at_once

if TYPE_CHECKING:
    from navfilter.stream.inputs import Input
    from replay.receivers.addresses import SerialPort, Server

_ROLES = ("filter", "batch")
_DAY_S = 86_400


def bridge(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE ...",
            help="DEVICE[@BAUD], tcp://HOST:PORT, ntrip[s]://[USER@]HOST[:PORT]/MOUNT, a log, or a file such "
            "as ANTEX. Name the receiver before the correction streams.",
        ),
    ],
    publish: options.Publish = options.REPLAY_PORT,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The data's date, or `today`, for RTCM that tells no week."),
    ] = None,
    password_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Holds the caster's password; or set NAVFILTER_NTRIP_PASSWORD."),
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="N", min=0, help="Play a log at N times real time; 0 is flat out.")
    ] = 1.0,
    wait_for: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE", help="Wait for the filter or the batch, and drop nothing. Repeatable."),
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.1, max=_DAY_S, help="Reopen a line after this silence.")
    ] = 60.0,
    status: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="Time between status lines; 0 for none.")
    ] = 10.0,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
) -> None:
    """Put a receiver, correction streams or a log on the stream."""
    with stopping_at_once():
        from navfilter.stream.inputs import Observations
        from navfilter.stream.publisher import Publisher
        from replay.receivers.addresses import parse
        from replay.receivers.bridge import Bridge
        from replay.receivers.outlet import Outlet, WatchfulPublisher

        security = options.security_for(keys, insecure, publish)
        roles = wait_for or []
        if not set(roles) <= set(_ROLES):
            raise InputError(f"--wait-for takes {' or '.join(_ROLES)}")
        if math.isnan(speed + timeout + status):
            raise InputError("--speed, --timeout and --status take numbers")
        parsed = [parse(source) for source in sources]
        lines = [_with_password(each, password_file) for each in parsed if not isinstance(each, Path)]
        near_ns = _noon_ns(date)
        stored = _read([each for each in parsed if isinstance(each, Path)], near_ns)
        if any(isinstance(message, Observations) for message in stored) == bool(lines):
            raise InputError(
                "a file holds observations, so it cannot go with a live line; leave out one of them"
                if lines
                else "none of the files holds observations; add a receiver's port, address or log"
            )
        with (
            Publisher(
                "replay",
                publish,
                wait_for=roles,
                paced_by="filter" if "filter" in roles else None,
                security=security,
            )
            if roles
            else WatchfulPublisher("replay", publish, security)
        ) as publisher:
            awaited = f": waiting for the {' and the '.join(roles)}" if roles else ""
            say(f"bridge on {publisher.endpoint}{awaited}")
            publisher.wait_for_subscribers()
            loop = Bridge(Outlet(publisher), say, status)
            try:
                if lines:
                    loop.listen(lines, stored, near_ns, timeout)
                else:
                    loop.play(stored, speed)
            except KeyboardInterrupt:
                if not lines:  # a live stream has no other end
                    raise
            loop.report()
            publisher.end()


def _with_password(line: "SerialPort | Server", path: Path | None) -> "SerialPort | Server":
    """The stored password goes only to a caster whose address names a user."""
    from replay.receivers.addresses import PASSWORD_VARIABLE, Server, stored_password

    if not isinstance(line, Server):
        return line
    if line.password:
        say(f"{line}: other users can see a password on the command line; prefer {PASSWORD_VARIABLE}")
    elif line.user and line.password is None:
        return dataclasses.replace(line, password=stored_password(path))
    return line


def _noon_ns(date: str | None) -> int | None:
    import datetime

    from navfilter.earth.time import from_calendar

    if date is None:
        return None
    try:
        day = (
            datetime.datetime.now(datetime.UTC).date()
            if date == "today"
            else datetime.date.fromisoformat(date)
        )
    except ValueError:
        day = datetime.date.min
    if not 1980 < day.year < 2100:
        raise InputError("--date takes a day from 1981 to 2099, such as 2023-03-23, or today")
    if date == "today":
        say(f"the computer's clock says that today is {day}")
    return from_calendar(day.year, day.month, day.day, 12)


def _read(paths: list[Path], near_ns: int | None) -> list["Input"]:
    from replay.cli.events import event_line
    from replay.timeline.briefing import Briefing
    from replay.timeline.files import read_files
    from replay.timeline.merge import merge

    briefing = Briefing()
    messages = merge(read_files(paths, briefing, near_ns), briefing) if paths else []
    for notice in briefing.notices:
        say(str(event_line(notice)))
    return messages
