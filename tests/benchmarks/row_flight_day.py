"""The GRACE-A day through `navfilter run`, beside RTKLIB's kinematic PPP on the same files."""

import gzip
import os
import tempfile
from pathlib import Path

import numpy as np

from navfilter.earth.time import from_week
from replay.assessment import reference_at
from replay.timeline.briefing import Briefing
from replay.timeline.files import read_reference
from tests.benchmarks.rows import Figure, duration, interleave, program, ratio, wall_s
from tests.benchmarks.whole_run import whole_run

PEERS = (program("rnx2rtkp", "rtklib"),)
DATA = Path(os.environ.get("NAVFILTER_DATA") or Path(__file__).parents[3] / "shared" / "data")
DAY = DATA / "grace-a-2007-080"
NAMES = ("graa0800.07o", "cod14193.sp3", "cod14193.clk", "igs05_1402.atx", "brdc0800.07n", "GRAA_07_080.sp3")
ROUNDS = 3
RTKLIB_OPTIONS = {
    "pos1-posmode": "ppp-kine",
    "pos1-frequency": "l1+l2",
    "pos1-soltype": "forward",
    "pos1-elmask": 5,
    "pos1-ionoopt": "dual-freq",
    "pos1-tropopt": "saas",  # which gives no delay above 10 km
    "pos1-sateph": "precise",
    "pos1-posopt1": "on",  # satellite antennas
    "pos1-posopt3": "on",  # wind-up
    "pos1-posopt5": "on",  # RAIM
    "pos1-navsys": 1,
    "pos2-rejionno": 1000,
    "pos2-slipthres": 0.5,
    "stats-eratio1": 1000,
    "stats-eratio2": 1000,
    "out-solformat": "xyz",
    "out-timeform": "tow",
}


def measure():
    with tempfile.TemporaryDirectory() as name:
        paths = [Path(name, each) for each in NAMES]
        for path in paths:
            path.write_bytes(gzip.decompress((DAY / f"{path.name}.gz").read_bytes()))
        observations, orbits, clocks, antennas, broadcast, reference = paths
        options, positions = Path(name, "rtklib.conf"), Path(name, "rtklib.pos")
        lines = (RTKLIB_OPTIONS | {"file-satantfile": antennas}).items()
        options.write_text("".join(f"{key}={value}\n" for key, value in lines))
        peer = ["rnx2rtkp", "-k", options, "-o", positions, observations, broadcast, orbits, clocks]
        ours = [observations, orbits, clocks, antennas, "--spacecraft", "grace", "--reference", reference]
        forward = {"filter.interval_s": 10, "batch.enabled": "false", "report.enabled": "false"}
        whole_run(ours, {"report.enabled": "false", "replay.end": "2007-03-21T03:00:00"})  # fills the cache
        found = interleave(
            {
                "forward": lambda: whole_run(ours, forward),
                "peer": lambda: wall_s(peer),
                "batch": lambda: whole_run(ours, {"report.enabled": "false"}),
            },
            ROUNDS,
        )
        peer_note = _check_peer(positions, reference)
    peer_text = f"rnx2rtkp {duration(found['peer'])}"

    seconds, figures = [run.wall_s for run in found["forward"]], found["forward"][-1].figures
    share, error_m = ratio(seconds, found["peer"]), _checked_error_m(figures["filter"], 8600)
    note = f"{figures['filter']['epochs']} solutions with PLs, {100 * error_m:.1f} cm 3D RMS. {peer_note}"
    work = "GRACE-A day at 10 s, forward, whole run"
    yield Figure(work, duration(seconds), peer_text, f"{share} its time", "≤ 1×", share.median <= 1, note)

    seconds, figures = [run.wall_s for run in found["batch"]], found["batch"][-1].figures
    share, error_m = ratio(seconds, found["peer"]), _checked_error_m(figures["batch"], 2860)
    if not (figures["batch"]["final"] and figures["batch"]["integrity"]):
        raise RuntimeError("the batch gave no final arc with protection levels")
    batch_gb = max(run.peaks_gb["batch"] for run in found["batch"])
    all_gb = max(sum(run.peaks_gb.values()) for run in found["batch"])
    yield Figure(
        "GRACE-A day at 30 s, with the batch and its PLs",
        f"{duration(seconds)}, {batch_gb:.2f} GB",
        peer_text,
        f"{share} its time",
        "≤ 3×, ≤ 1 GB",
        share.median <= 3 and batch_gb <= 1,
        f"the whole run, with filter and sliding arcs; {100 * error_m:.1f} cm 3D RMS. The memory is "
        f"the batch's; all four peaks add up to {all_gb:.2f} GB, with shared pages counted in each.",
    )


def _checked_error_m(estimator, least_epochs):
    error_m = estimator["error"]["after_first_hour"]["rms_m"]["3d"]
    if estimator["epochs"] < least_epochs or error_m > 0.1:
        raise RuntimeError(f"navfilter solved {estimator['epochs']} epochs, to {error_m:.2f} m")
    return error_m


def _check_peer(positions, reference):
    """RTKLIB gives the antenna's position, which is 0.45 m above the centre of mass."""
    rows = np.loadtxt(positions, comments="%", usecols=range(6), ndmin=2)
    rows = rows[rows[:, 5] == 6]  # PPP, and no fall-back to pseudoranges
    read_reference(reference, briefing := Briefing())
    true_m = reference_at(briefing.reference, np.array([from_week(int(row[0]), row[1]) for row in rows]))
    true_m *= 1 + 0.45 / np.linalg.norm(true_m, axis=1, keepdims=True)
    median_m = np.nanmedian(np.linalg.norm(rows[:, 2:5] - true_m, axis=1))
    if len(rows) < 8000 or not median_m < 0.3:
        raise RuntimeError(f"rnx2rtkp solved {len(rows)} epochs, with a median error of {median_m:.2f} m")
    return f"rnx2rtkp: {len(rows)} solutions, median error {100 * median_m:.1f} cm."
