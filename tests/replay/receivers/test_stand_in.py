"""What the simulator writes as a receiver, read by RTKLIB and by our decoders."""

import dataclasses
import math
from collections import Counter, defaultdict

import numpy as np
import pyrtklib as rtklib
import pytest

import replay
from navfilter.corrections.rtcm.ephemerides import decode_ephemeris
from navfilter.corrections.sbas.frame import L1_PREAMBLES, seal
from navfilter.earth.time import SECOND_NS, WEEK_NS
from navfilter.gnss.ephemeris import Ephemeris
from navfilter.stream.inputs import LOCK_LOST, CorrectionFrame, Observations
from replay.cli import main
from replay.encoders import navigation_pages
from replay.encoders.msm import MsmEncoder
from replay.encoders.rtcm import ephemeris_frame
from replay.encoders.ubx import UbxEncoder
from replay.formats import read_file
from replay.receivers.stand_in import bursts
from replay.timeline import build_timeline
from tests.replay.receivers import bench


def simulate(*arguments):
    with pytest.raises(SystemExit) as end:
        main(["simulate", *map(str, arguments)])
    return end.value.code


def as_broadcast(messages):
    sets = bench.of(Ephemeris, messages)
    return bench.ephemerides(
        decode_ephemeris(ephemeris_frame(each)[3:-3], each.reception_ns) for each in sets
    )


@pytest.mark.parametrize("form", ["ubx", "rtcm"])
def test_rtklib_and_the_decoder_read_what_was_simulated(scenario_path, timeline, tmp_path, form):
    assert simulate(scenario_path, "--to", tmp_path / "out", "--format", form) == 0
    log, truth = (tmp_path / "out").read_bytes(), bench.entries(timeline.sent)
    messages, account = bench.decode(log)
    assert set(account.skipped) <= {"messages of other types"}
    ours = bench.entries(messages)
    assert ours.keys() == truth.keys()
    shifts = defaultdict(float)
    for key, (code_m, cycles, strength, flags) in sorted(truth.items()):
        assert ours[key][0] == pytest.approx(code_m, abs=3e-4, rel=0) and abs(ours[key][2] - strength) <= 0.5
        shift = round(ours[key][1] - cycles)
        assert abs(ours[key][1] - cycles - shift) < 5e-4
        assert ours[key][3] & LOCK_LOST if flags & LOCK_LOST else shift == shifts[key[1:]]
        shifts[key[1:]] = shift
    assert sum(row[3] for row in ours.values()) <= 2 * sum(row[3] for row in truth.values())

    other = bench.convbin(log, form, timeline.briefing.start_ns, tmp_path)
    readable = {key for key in truth if form == "rtcm" or key[2] != "5Q"}  # RTKLIB 2.4.3 has no u-blox E5a
    assert bench.entries(other).keys() == readable
    bench.assert_same_values(ours, bench.entries(other))
    own_sets, other_sets = bench.ephemerides(messages), bench.ephemerides(other)
    assert len({key[0] for key in own_sets}) == len({key[0] for key in as_broadcast(timeline.sent)})
    bench.assert_same_sets(as_broadcast(timeline.sent), own_sets)
    assert len(other_sets) >= 24
    bench.assert_same_sets(own_sets, other_sets)


def test_rinex_is_read_by_rtklib_and_gives_the_orbit(scenario_path, timeline, tmp_path):
    files = [tmp_path / "day.rnx", tmp_path / "day.nav"]
    assert simulate(scenario_path, "--to", files[0], "--format", "rinex") == 0
    epochs, sets = rtklib.obs_t(), rtklib.nav_t()
    for path in files:
        assert rtklib.readrnx(str(path), 1, "", epochs, sets, rtklib.sta_t()) == 1
    assert epochs.n == len({key[:2] for key in bench.entries(timeline.sent)})
    assert sets.n == len(bench.ephemerides(timeline.sent))
    read = read_file(files[1]).messages
    for own, other in zip(
        *(sorted(bench.of(Ephemeris, m), key=repr) for m in (timeline.sent, read)), strict=True
    ):
        assert (own.kind, own.reception_ns) == (other.kind, other.reception_ns)
        assert np.abs(own.orbit_itrf(own.toe_ns) - other.orbit_itrf(own.toe_ns)).max() < 1e-4
    briefing = build_timeline(replay.load_scenario(files=files, spacecraft="grace-fo")).briefing
    assert briefing.provenance == "simulated observations"


def test_a_log_is_a_file_of_a_run(scenario_path, tmp_path, capsys):
    arguments = ["--to", tmp_path / "log.ubx", "--truth", tmp_path / "truth.sp3"]
    assert simulate(scenario_path, *arguments, "--set", 'simulation.signals={G=["1C","2W"]}') == 0
    assert "no signal G 2W, so 2L is simulated" in capsys.readouterr().err
    scenario = replay.load_scenario(
        None,
        files=[tmp_path / "log.ubx"],
        reference=tmp_path / "truth.sp3",
        spacecraft="grace-fo",
        overrides={"batch.enabled": False, "dynamics.gravity_degree": 20},
    )
    assert len(replay.run(scenario).solutions) > 10


@pytest.mark.parametrize("kind", ["INAV", "FNAV"])
def test_galileo_pages_as_rtklib_reads_them(data, kind):
    """RTKLIB's UBX reader takes neither from today's receivers, so its page decoders are called."""
    messages = read_file(data / "rx-rtcm-msm/20221213-010900.rtcm").messages
    sets = [each for each in bench.of(Ephemeris, messages) if each.kind == kind]
    assert len(sets) > 5
    for own in sets:
        pages = navigation_pages.ephemeris_pages(own, own.reception_ns)
        if kind == "INAV":
            raw = b"".join(page.to_bytes(16) for page in [0, *pages, 6 << 122])
        else:
            raw = b"".join((page << 34).to_bytes(31) for page in pages)
        buffer, other = getattr(rtklib, "Arr1Dunsigned char")(256), rtklib.eph_t()
        for index, byte in enumerate(raw.ljust(256, b"\0")):
            buffer[index] = byte
        read = rtklib.decode_gal_inav if kind == "INAV" else rtklib.decode_gal_fnav
        assert read(buffer, other, rtklib.Arr1Ddouble(4), rtklib.Arr1Ddouble(8))
        names = {"M0": "m0", "OMG0": "omega0", "omg": "omega", "OMGd": "omega_dot", "deln": "delta_n"}
        names |= {
            "idot": "i_dot",
            "e": "eccentricity",
            "f0": "af0_s",
            "f1": "af1",
            "iode": "issue",
            "svh": "health",
        }
        for theirs, ours in (
            names | {name: name for name in ("i0", "crc", "crs", "cuc", "cus", "cic", "cis")}
        ).items():
            assert getattr(other, theirs) == pytest.approx(getattr(own, ours), rel=1e-12, abs=0)
        assert (math.sqrt(other.A), other.tgd[0]) == pytest.approx(
            (own.sqrt_a, own.group_delay_s), abs=0, rel=1e-12
        )
        assert other.toes * SECOND_NS == own.toe_ns % WEEK_NS

        encoder, epoch = UbxEncoder(), bench.of(Observations, messages)[0]
        epoch = Observations(own.reception_ns, (), (), *[np.empty(0)] * 3, epoch.flags[:0])
        log = encoder.encode(own, own.reception_ns) + encoder.encode(epoch, 0)
        assert bench.of(Ephemeris, bench.decode(log)[0]) == [own]


def test_lnav_parity_is_that_of_the_broadcast(data):
    log = (data / "rx-ubx/20230919-114418.ubx").read_bytes()
    start = log.index(b"\xb5\x62\x02\x13\x30\x00\x00")
    while log[start + 8]:
        start = log.index(b"\xb5\x62\x02\x13\x30\x00\x00", start + 1)
    words = (np.frombuffer(log, "<u4", 10, start + 14) & 0x3FFFFFFF).tolist()
    ours = navigation_pages.lnav_words(int.from_bytes(b"".join((word >> 6).to_bytes(3) for word in words)))
    # The receiver inverts the parity together with the data.
    assert all(own ^ other in (0, 0x3F) for own, other in zip(ours, words, strict=True))


def test_corrections_keep_their_times_between_slow_epochs(data, timeline):
    first, second = bench.of(Observations, timeline.sent)[:2]
    frames = [
        CorrectionFrame(at * SECOND_NS, "sbas-l1", 131, seal(L1_PREAMBLES[(at - 1) % 3] << 218 | at))
        for at in range(first.time_ns // SECOND_NS + 1, second.time_ns // SECOND_NS + 1)
    ]
    l6 = read_file(data / "rx-sbf/20230819-085030mdc-ppp.sbf").messages[0]
    frames.append(dataclasses.replace(l6, reception_ns=first.time_ns))
    for encoder, expected, lost in (
        (UbxEncoder(), frames, {}),
        (MsmEncoder(), [], {"sbas-l1": 10, "qzss-l6": 1}),
    ):
        left_out = Counter()
        log = b"".join(burst for _, burst in bursts([first, *frames, second], encoder, left_out))
        assert (bench.of(CorrectionFrame, bench.decode(log)[0]), left_out) == (expected, lost)
