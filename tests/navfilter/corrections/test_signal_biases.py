"""Biases and antenna variations under the correction services."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from navfilter.corrections.broadcast import BroadcastSource
from navfilter.corrections.code_biases import BiasTable, CodeBiases
from navfilter.corrections.phase_biases import BAND_OFFSETS_FROM_NS, phase_biases
from navfilter.corrections.ssr.product import SsrProduct
from navfilter.corrections.ssr.records import CodeBiasSet, PhaseBiasSet
from navfilter.frontend.arcs import Arc
from navfilter.frontend.integer_arcs import breaks_arc
from navfilter.gnss.combination import combination
from navfilter.stream.inputs import SignalBias
from replay.scenario import load_scenario
from replay.timeline.build import build_timeline
from tests.navfilter.frontend.test_integers import follow

SOUTHPAN = SimpleNamespace(source="sbas-ppp", code_bias_m=lambda signal: 2.0)
L1_L2, L1_L5 = (combination("ionosphere-free", ("G1", band)) for band in ("G2", "G5"))


def test_southpan_leaves_gps_l2_uncertain_unless_a_table_ties_it_to_l5():
    biases = CodeBiases(BroadcastSource())
    assert biases.combined_m("G01", ("1C", "5Q"), L1_L5, SOUTHPAN, 5) == pytest.approx((2, 0))
    assert biases.combined_m("G01", ("1C", "2W"), L1_L2, SOUTHPAN, 5) == pytest.approx((2, 1))
    for observable, bias_m in {"C1C": 0.5, "C2W": 0.5, "C5Q": 1.5}.items():
        biases.handle(SignalBias("G01", observable, 0, 10, bias_m))
    assert biases.combined_m("G01", ("1C", "2W"), L1_L2, SOUTHPAN, 5) == pytest.approx((1.2606, 0), abs=1e-4)


def service_biases(counter=3, table=None):
    product = SsrProduct(
        SimpleNamespace(reference_point="phase-centre"),
        "issue",
        SimpleNamespace(satellite="G01"),
        None,
        None,
        0,
        code_biases=CodeBiasSet("G01", 0, 5, 0, {"1W": 1.0, "2W": 2.0}),
        phase_biases=counter
        and PhaseBiasSet("G01", 0, 5, 0, {"1C": 0.1, "2W": 0.2}, {"1C": counter, "2W": 0}),
    )
    return phase_biases("G01", ("1W", "2W"), ("1W", "2W"), product, table or BiasTable(), 0)


def test_a_discontinuity_counter_or_a_product_in_between_ends_the_arc():
    first = service_biases()
    assert (first.phases_m, first.codes_m, first.needs_band_offsets) == ((0.1, 0.2), (1.0, 2.0), False)
    arc = Arc(1, (), 0, 0.0, 0.0, is_linked=True, biases=first)
    assert not breaks_arc(arc, service_biases(), L1_L2.bands)
    assert breaks_arc(arc, service_biases(counter=4), L1_L2.bands)
    assert breaks_arc(replace(arc, has_changed_product=True), first, L1_L2.bands)


def test_tabulated_phase_biases_serve_only_precise_products():
    table, precise = BiasTable(), SimpleNamespace(source="precise", issue=0)
    for observable in ("L1W", "L2W"):
        table.add(SignalBias("G01", observable, 0, BAND_OFFSETS_FROM_NS, 0.1))
    assert service_biases(counter=None, table=table) is None
    old, new = (
        phase_biases("G01", ("1C", "2L"), ("1C", "2L"), precise, table, t) for t in (0, BAND_OFFSETS_FROM_NS)
    )
    assert (old.phases_m, old.codes_m, old.needs_band_offsets, new.needs_band_offsets) == (
        (0.1, 0.1),
        None,
        False,
        True,
    )


def test_a_service_at_the_phase_centre_gets_the_variations_without_the_offset():
    short = {"simulation.duration_s": 300, "simulation.outages": [], "emulation.service": "madoca"}
    scenario = load_scenario("demo", overrides=short)
    ranges = follow(build_timeline(scenario).sent, scenario.spacecraft, corrections={"source": "madoca"})[0][
        -1
    ]
    assert ranges.source == "madoca"
    for centre in ranges.transmitters.centres:
        assert not centre.offset_body_m.any()
        assert centre.variations_m[0, 0] < -0.003
