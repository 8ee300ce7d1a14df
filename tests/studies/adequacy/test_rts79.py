"""The published indices of the IEEE Reliability Test System of 1979."""

import numpy as np
import pytest

import unserved


@pytest.fixture(scope="module")
def rts():
    return unserved.load("rts79")


def indices(model, *arguments, **options):
    return unserved.adequacy(model, *arguments, **options).summary["groups"]["electricity"]


def assert_within(found, reference, reference_error=0.0):
    assert 0 < found["stderr"] < 0.1 * reference
    assert abs(found["value"] - reference) <= 3 * np.hypot(found["stderr"], reference_error)


@pytest.mark.parametrize(
    ("scenario", "options", "published"),
    [
        ((), {}, {"lole_h": "9.394175", "lole_days": "1.368863", "eens_mwh": "1176.298", "lolf": "2.01967"}),
        (("three-state",), {}, {"lole_h": "5.665943", "lole_days": "0.882573", "eens_mwh": "651"}),
        ((), {"load_uncertainty": 0.02}, {"lole_h": "10.0196"}),
        ((), {"load_uncertainty": 0.05}, {"lole_h": "13.5523"}),
        ((), {"at": "peak"}, {"lolp": "0.084578", "edns_mw": "14.6937"}),
    ],
)
def test_exact_values_to_their_digits(rts, scenario, options, published):
    found = indices(rts.scenario(*scenario), copper_plate=True, **options)
    for name, text in published.items():
        assert f"{found[name]['value']:.{len(text.partition('.')[2])}f}" == text
        assert found[name]["stderr"] == 0


@pytest.mark.parametrize(("method", "size"), [("sample", {"samples": 20_000}), ("sequential", {"years": 4000})])
@pytest.mark.parametrize(("scenario", "uncertainty"), [((), 0.0), (("three-state",), 0.05)])
def test_sampled_copper_plate_meets_the_exact_one(rts, method, size, scenario, uncertainty):
    model, options = rts.scenario(*scenario), {"copper_plate": True, "load_uncertainty": uncertainty}
    exact, found = indices(model, "exact", **options), indices(model, method, **options, **size)
    for name in ("lole_h", "lole_days", "eens_mwh", "lolf", "duration_h"):
        assert_within(found[name], exact[name]["value"])


def test_network_at_constant_peak(rts):
    found = indices(rts, at="peak", samples=20_000)
    assert_within(found["lolp"], 0.08449, 0.00014)
    assert_within(found["edns_mw"], 14.72, 0.03)


def test_network_over_the_year_by_both_methods(rts):
    sampled = unserved.adequacy(rts, rel_error=0.02)
    eens = sampled.summary["groups"]["electricity"]["eens_mwh"]
    assert eens["stderr"] <= 0.02 * eens["value"]
    assert eens["value"] > 1176.298 + 3 * eens["stderr"]  # below the peak, bus 7 cannot export all its spare output
    assert sampled.months["eens_mwh"].sum() == pytest.approx(eens["value"])
    assert sampled.demands["eens_mwh"].sum() == pytest.approx(eens["value"])
    options = {"window": "1979-12-17..1979-12-23"}
    week = indices(rts, samples=10_000, **options)
    lived = indices(rts, years=5000, **options)
    for name in ("lole_h", "eens_mwh", "lolf"):
        assert_within(lived[name], week[name]["value"], week[name]["stderr"])
