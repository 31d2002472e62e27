"""CCSDS Orbit Ephemeris Messages in their keyword = value form (CCSDS 502.0-B)."""

import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

import erfa
import numpy as np

from navfilter._arrays import Floats
from navfilter.earth.frames import Earth
from navfilter.earth.leap_seconds import gps_minus_utc_s
from navfilter.earth.time import SECOND_NS, to_datetime
from replay.formats import samples
from replay.formats.fields import conversion_to_gps, iso_ns, number, printable
from replay.formats.source import Source
from replay.formats.sp3_reader import Sp3

_START = re.compile(r"\s*CCSDS_OEM_VERS\s*=")
_GCRF_FROM = {"GCRF": np.eye(3), "ICRF": np.eye(3), "EME2000": erfa.bp06(erfa.DJ00, 0.0)[0].T}
_Reading = Callable[[str, Floats], samples.State]


def recognise(head: str) -> bool:
    return bool(_START.match(head))


def read(source: Source) -> Sp3:
    rows: list[tuple[int, samples.State]] = []
    keys: dict[str, str] = {}
    objects: set[str] = set()
    reading: _Reading | None = None
    earth, is_covariance = Earth(), False
    for index, line in enumerate(source.lines):
        words = line.split()
        if not words or words[0] == "COMMENT":
            continue
        if words[0] in ("COVARIANCE_START", "COVARIANCE_STOP"):
            is_covariance = words[0] == "COVARIANCE_START"
        elif is_covariance:
            continue
        elif words[0] == "META_START":
            keys, reading = {}, None
        elif words[0] == "META_STOP":
            objects.add(keys.get("OBJECT_NAME", ""))
            if len(objects) > 1:
                raise source.error(index, "a second spacecraft starts here", "give the orbit of one")
            reading = _segment(source, index, keys, earth)
        elif "=" in line:
            key, _, value = line.partition("=")
            keys[key.strip()] = value.strip().upper()
        else:
            try:
                if reading is None or len(words) not in (7, 10):
                    raise ValueError("a time, a position and a velocity were expected, after META_STOP")
                rows.append(
                    (index, reading(words[0], np.array([number(word) * 1000 for word in words[1:7]])))
                )
            except ValueError as error:
                source.skip_damaged(index, error)
    for text in earth.take_warnings():
        source.note(text)
    source.note_open_end()
    return samples.orbit(source, rows)


def _segment(source: Source, index: int, keys: dict[str, str], earth: Earth) -> _Reading:
    frame, centre = keys.get("REF_FRAME", ""), keys.get("CENTER_NAME", "")
    if centre != "EARTH" or not (frame.startswith("ITRF") or frame in _GCRF_FROM):
        cause = f"the frame is {frame[:24]!r} about {centre[:24]!r}"
        raise source.error(index, cause, "give ITRF, GCRF or EME2000 about EARTH")
    try:
        to_gps = conversion_to_gps(keys.get("TIME_SYSTEM", "")[:24])
    except ValueError as error:
        raise source.error(index, str(error), "give GPS, TAI or UTC") from None
    if frame in _GCRF_FROM:
        source.note(f"turned from {frame} with the built-in Earth orientation, which can cost centimetres")

    def reading(time: str, state: Floats) -> samples.State:
        time_ns = to_gps(iso_ns(time))
        samples.state(time_ns, state[:3].tolist(), state[3:].tolist())
        if frame in _GCRF_FROM:
            state = earth.to_itrf(time_ns, (state.reshape(2, 3) @ _GCRF_FROM[frame].T).ravel())
        return samples.State(time_ns, state[:3].tolist(), state[3:].tolist())

    return reading


def write_oem(path: Path, orbit: Sp3, name: str, comments: Sequence[str] = ()) -> None:
    """Of the first satellite. The format needs velocities: with none, no file is written."""
    if orbit.velocities_itrf_m_s is None:
        return
    states_km = np.hstack([orbit.positions_itrf_m[:, 0], orbit.velocities_itrf_m_s[:, 0]]) / 1000
    whole = np.isfinite(states_km).all(axis=1)
    if not (times_ns := orbit.times_ns[whole].tolist()):
        return
    remarks = [*comments, "CREATION_DATE is the last epoch, so that equal runs give equal files."]
    if not whole.all():
        remarks.append(f"{(~whole).sum()} epochs without a velocity are left out.")
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        *(f"COMMENT {part}" for text in remarks for part in textwrap.wrap(printable(text), 100)),
        f"CREATION_DATE = {_time(times_ns[-1] - gps_minus_utc_s(times_ns[-1]) * SECOND_NS)}",
        "ORIGINATOR = NAVFILTER",
        "",
        "META_START",
        "COMMENT The realisation of the ITRF is that of the GNSS products, whichever REF_FRAME names.",
        f"OBJECT_NAME = {printable(name)[:100] or 'UNKNOWN'}",
        "OBJECT_ID = UNKNOWN",
        "CENTER_NAME = EARTH",
        "REF_FRAME = ITRF2014",
        "TIME_SYSTEM = GPS",
        f"START_TIME = {_time(times_ns[0])}",
        f"STOP_TIME = {_time(times_ns[-1])}",
        "META_STOP",
        "",
    ]
    rows = zip(map(_time, times_ns), *states_km[whole].T.tolist(), strict=True)
    lines += map(("%s" + " %.7f" * 3 + " %.10f" * 3).__mod__, rows)
    path.write_text("\n".join(lines) + "\n", encoding="ascii", errors="replace", newline="\n")


def _time(time_ns: int) -> str:
    return to_datetime(time_ns).isoformat(timespec="microseconds")
