"""The output folder of `navfilter constellation`. Its files replace an earlier run's as a set."""

import contextlib
import shutil
import tempfile
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from navfilter._arrays import Floats
from navfilter.gnss.signals import SPEED_OF_LIGHT_M_S
from navfilter.spacecraft import Spacecraft
from replay.campaign.journal import write_json
from replay.constellation.figures import gains
from replay.constellation.run import Outcome
from replay.constellation.truth import Truth
from replay.constellation.user import simulate_user
from replay.formats.antex_writer import write_antex
from replay.formats.rinex_clock_writer import write_clocks
from replay.formats.rinex_observation_writer import write_observations
from replay.formats.sp3 import Sp3, write_sp3
from replay.recorder.layout import REPORT, SUMMARY

VERSION = 1
UNFINISHED = "unfinished"
OUTPUTS = (
    *(SUMMARY, REPORT, "estimate.sp3", "estimate.clk", "truth.sp3", "truth.clk", "leo.sp3", "leo-truth.sp3"),
    *("antennas.atx", "user.rnx", "user.sp3"),
)
_BANDS = {"G": "12", "R": "12", "E": "15", "C": "26"}


def summarise(outcome: Outcome) -> dict[str, Any]:
    scenario, figures = outcome.truth.scenario, outcome.solved.figures
    ground = None if outcome.ground is None else outcome.ground.figures
    types = {kind: dict(each) for kind, each in figures["types"].items()}
    if ground is not None:
        for kind, gain in gains(figures, ground).items():
            types[kind] |= {"ground_rms_m": ground["types"][kind]["rms_m"], "gain": gain}
    return {
        "version": VERSION,
        "kind": "constellation",
        "navfilter": metadata.version("navfilter"),
        "provenance": scenario.description,
        **figures,
        "types": types,
        "ground_only": ground,
        "scenario": scenario.model_dump(mode="json"),
    }


def write_outcome(folder: Path, outcome: Outcome, user: Spacecraft | None = None) -> dict[str, Any]:
    """Returns the summary. Other files in the folder stay."""
    from replay.constellation.report import report

    truth, estimate, summary = outcome.truth, outcome.solved.estimate, summarise(outcome)
    names, origin = [slot.satellite.name for slot in truth.slots], f"navfilter, on a {summary['provenance']}"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as name:
        staging = Path(name)
        try:
            for stem, states, clocks_m in (
                ("estimate", estimate.gnss_states_itrf, estimate.gnss_clocks_m),
                ("truth", truth.to_itrf(truth.gnss_states_gcrf), truth.gnss_clocks_m),
            ):
                table = _table(truth, names, states, clocks_m)
                write_sp3(staging / f"{stem}.sp3", table, [f"The {stem} of {origin}", "Centres of mass"])
                write_clocks(staging / f"{stem}.clk", table, [f"The {stem} of {origin}"])
            if low := truth.leo_names:
                table = _table(
                    truth, low, estimate.leo_states_itrf, estimate.leo_clocks_m, with_velocities=True
                )
                write_sp3(staging / "leo.sp3", table, [f"The estimate of {origin}"])
                clocks_m = np.column_stack([truth.receiver_clock_m(each) for each in low])
                table = _table(
                    truth, low, truth.to_itrf(truth.leo_states_gcrf), clocks_m, with_velocities=True
                )
                write_sp3(staging / "leo-truth.sp3", table, [f"The truth of {origin}"])
            offsets_m = {
                slot.satellite.name: dict.fromkeys(
                    _BANDS[slot.satellite.name[0]], slot.satellite.antenna_offset_m
                )
                for slot in truth.slots
            }
            write_antex(staging / "antennas.atx", "SIMULATED", offsets_m)
            (staging / REPORT).write_text(report(outcome, summary), encoding="utf-8", errors="replace")
            if user is not None:
                epochs, orbit = simulate_user(truth, user)
                write_observations(staging / "user.rnx", epochs, marker="SIMULATION", comments=[origin])
                write_sp3(staging / "user.sp3", orbit, [f"The true orbit of {user.name}, from {origin}"])
            write_json(staging / SUMMARY, summary)
        except BaseException:  # an earlier run stays whole, and this one's orbits are worth keeping too
            with contextlib.suppress(OSError):
                shutil.rmtree(folder / UNFINISHED, ignore_errors=True)
                staging.replace(folder / UNFINISHED)
            raise
        for each in OUTPUTS:
            (folder / each).unlink(missing_ok=True)
        for each in reversed(OUTPUTS):
            if (staging / each).exists():
                (staging / each).replace(folder / each)
    return summary


def _table(
    truth: Truth, names: list[str], states_itrf: Floats, clocks_m: Floats, with_velocities: bool = False
) -> Sp3:
    velocities, interval_ns = (
        states_itrf[..., 3:] if with_velocities else None,
        int(np.diff(truth.times_ns)[0]),
    )
    return Sp3(
        truth.times_ns,
        tuple(names),
        states_itrf[..., :3],
        velocities,
        clocks_m / SPEED_OF_LIGHT_M_S,
        interval_ns,
    )
