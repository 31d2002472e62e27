"""Navigation, SP3, clock and ANTEX files with the quirks that mislead readers."""

import dataclasses

import numpy as np
import pyrtklib
import pytest

from navfilter.earth.time import SECOND_NS, from_calendar
from replay.formats.sp3 import read_sp3, write_sp3
from tests.replay.formats.real_files import rtklib_ns
from tests.replay.formats.samples import START_NS, antex, clocks, ephemeris_record, navigation, plain, sp3


@pytest.mark.parametrize("week", [2087, 2086, 2087 % 1024])
@pytest.mark.parametrize("sent_s", [-7200, 597_600])
def test_the_week_comes_from_the_date_however_the_record_spells_it(read, week, sent_s):
    (ephemeris,) = read(navigation(ephemeris_record(week=week, sent_s=sent_s))).messages
    assert (ephemeris.toe_ns, ephemeris.issue) == (START_NS, 0)
    assert ephemeris.reception_ns == START_NS - (7200 - 18) * SECOND_NS


def test_orbit_and_clock_times_on_both_sides_of_the_weeks_end(read):
    (ephemeris,) = read(navigation(ephemeris_record(toc="2020 01 04 23 59 44"))).messages
    assert (ephemeris.toc_ns, ephemeris.toe_ns) == (START_NS - 16 * SECOND_NS, START_NS)


def test_repeated_ephemerides_are_counted(read):
    file = read(navigation() + navigation())
    assert (len(file.messages), file.skipped) == (4, {"repeated records": 4})


def test_an_impossible_ephemeris_is_left_out(read):
    file = read(navigation().replace("1.000000000000E-02", "1.000000000000E+02", 1))
    assert [ephemeris.satellite for ephemeris in file.messages] == ["G02", "G03", "G04"]
    assert "eccentricity of G01" in file.notes[0]


def test_a_satellite_missing_from_an_sp3_epoch_shifts_nothing(read):
    file = read(sp3(omit=[(0, 1), (2, 2)]))
    orbits, clock_epochs = file.messages[::2], file.messages[1::2]
    assert [epoch.satellites for epoch in orbits[::2]] == [("G02", "G03"), ("G03", "G01")]
    for row, (orbit, clock) in enumerate(zip(orbits, clock_epochs, strict=True)):
        numbers = [int(name[1:]) for name in orbit.satellites]
        assert orbit.positions_itrf_m.tolist() == [[2e7 + k * 1e3, row * 1e3, 1.5e7] for k in numbers]
        assert (clock.clocks_s * 1e6).tolist() == pytest.approx(numbers)
    assert file.skipped == {"absent positions": 2, "absent clocks": 2}


def test_records_after_a_lost_epoch_line_do_not_join_the_epoch_before(read):
    file = read(sp3().replace("*  2020  1  5  0 15  0.00000000\n", ""))
    assert [epoch.positions_itrf_m[:, 1].tolist() for epoch in file.messages[::2]] == [
        [y_m] * 3 for y_m in (0, 2000, 3000)
    ]
    assert sum(file.skipped.values()) == 3


@pytest.mark.parametrize(("system", "behind_s"), [("ccc", 0), ("TAI", -19), ("UTC", 18), ("BDT", 14)])
def test_time_systems(read, system, behind_s):
    assert read(sp3(system)).start_ns == START_NS + behind_s * SECOND_NS
    assert read(clocks(system.strip("c"))).start_ns == START_NS + behind_s * SECOND_NS


@pytest.mark.parametrize(
    ("date", "leap_seconds"), [((2007, 3, 21), 14), ((2016, 12, 31), 17), ((2017, 1, 1), 18)]
)
def test_leap_seconds_are_those_of_the_files_date(read, date, leap_seconds):
    file = read(sp3("UTC", "{} {:2d} {:2d}".format(*date)))
    assert file.start_ns == from_calendar(*date, second=leap_seconds)


def test_an_unknown_time_system_is_refused(refusal):
    assert refusal(sp3("XYZ")).startswith(":4: the time system 'XYZ'")
    assert refusal(clocks("XYZ")).startswith(":3: the time system 'XYZ'")


def test_written_sp3_is_read_back_here_and_by_rtklib(read, tmp_path):
    table = read_sp3(read(sp3(omit=[(2, 2)])).path)
    table = dataclasses.replace(table, velocities_itrf_m_s=table.positions_itrf_m / 4000)
    path, theirs = tmp_path / "written.sp3", pyrtklib.nav_t()
    write_sp3(path, table, ["a remark " * 60])
    assert plain(read_sp3(path)) == plain(table)
    write_sp3(path, table)
    pyrtklib.readsp3(str(path), theirs, 0)
    assert rtklib_ns(theirs.peph[3].time) == table.times_ns[3]
    np.testing.assert_allclose([theirs.peph[3].pos[2, k] for k in range(3)], table.positions_itrf_m[3, 2])


def test_a_clock_with_two_values_is_left_out(read):
    lines = clocks().splitlines(keepends=True)
    file = read("".join([*lines[:5], lines[4].replace("1.0", "1.5"), *lines[5:], lines[-1]]))
    assert file.messages[0].satellites == ("G02", "G03")
    assert file.skipped == {"damaged records": 1, "repeated records": 1}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("  1   ", "  2   "),
        ("  1   ", "  7   "),
        ("G02", "G01"),
        ("G02", "g02"),
        ("E-05", "E+05"),
        ("E-05", "D-05"),
        (" 00 01 ", " 00 00 "),
        (" 00 01 ", " 00 61 "),
    ],
)
def test_regular_clock_files_read_as_line_by_line(read, monkeypatch, old, new):
    text = clocks().replace(old, new, 1) + "AR ALGO 2020 01 05 00 03  0.000000  1    1.000000000000E-06\n"
    quick = read(text)
    monkeypatch.setattr("replay.formats.rinex_clock._read_regular", lambda *_: None)
    slow = read(text)
    assert (quick.skipped, quick.notes) == (slow.skipped, slow.notes)
    one, other = ([(m.time_ns, m.satellites, m.clocks_s.tolist()) for m in f.messages] for f in (quick, slow))
    assert one == other


def test_antex_names_carry_no_control_characters(read):
    assert read(antex().replace("BLOCK IIF", "\x1b[2JK IIF")).messages[0].name == "[2JK IIF"


def test_relative_calibrations_are_refused(refusal):
    assert "not absolute" in refusal(antex().replace("\nA ", "\nR "))
