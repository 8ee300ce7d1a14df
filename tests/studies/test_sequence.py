import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, stats

import unserved
from tests.support.cli import run, run_json
from unserved import Execution, InputError
from unserved.io.examples import example_folder

METHODS = pytest.mark.parametrize("method", ["sample", "quadrature"])
LAG = {"law": "lag", "target": 150, "time_constant": 14}


def example(name):
    return tomllib.loads((example_folder(name) / "sequence.toml").read_text("utf-8"))


def study(description, method="sample", **options):
    return unserved.sequence(description, **{"method": method, "samples": 20_000, "steps": 4} | options)


def pair(first=None, second=None, quantity=None, horizon=10, **transition):
    """State a, which may lead to b, and one quantity y."""
    states = {"a": {} if first is None else {"y": first}, "b": {} if second is None else {"y": second}}
    transitions = [{"from": "a", "to": "b", **transition}] if transition else []
    return {"horizon": horizon, "quantities": {"y": quantity or {}}, "states": states, "transitions": transitions}


def agrees(rows, column, expected, slack=1e-4):
    gap = abs(rows[column].to_numpy() - expected)
    assert len(rows) and (gap <= 4 * rows[f"{column}_stderr"] + slack * np.abs(expected) + 1e-9).all(), (rows, expected)


def course(result, name="y"):
    return result.trajectory.query("quantity == @name")


def state(result, name):
    return result.states.query("state == @name")


def test_a_markov_chain_with_repair_and_branching_matches_the_matrix_exponential():
    transitions = [
        {"from": "a", "to": {"b": 0.7, "c": 0.3}, "rate": 0.5, "cost": 10},
        {"from": "b", "to": "a", "rate": 1.2},
        {"from": "b", "to": "c", "otherwise": "a", "probability": 0.25, "rate": 0.8},
        {"from": "c", "to": "a", "rate_per_year": 876},
    ]
    result = study({"horizon": 6, "states": {"a": {}, "b": {}, "c": {"cost_rate": 3}}, "transitions": transitions})
    flows = np.array([[-0.5, 0.35, 0.15, 5], [1.8, -2, 0.2, 0], [0.1, 0, -0.1, 3], [0, 0, 0, 0]])
    exact = np.array([linalg.expm(flows * time)[0] for time in np.linspace(0, 6, 5)]).T
    agrees(result.states, "probability", exact[:3].ravel())
    agrees(course(result, "cost"), "mean", exact[3])


def test_the_quadrature_of_a_chain_of_three_failures_matches_the_matrix_exponential():
    rates = [0.9, 0.4, 2.0]
    transitions = [{"from": "abc"[at], "to": "bcd"[at], "rate": rate} for at, rate in enumerate(rates)]
    result = study({"horizon": 4, "states": {name: {} for name in "abcd"}, "transitions": transitions}, "quadrature")
    flows = np.diag(rates, 1) - np.diag([*rates, 0])
    exact = np.array([linalg.expm(flows * time)[0] for time in range(5)]).T.ravel()
    assert result.states["probability"].tolist() == pytest.approx(exact, abs=1e-5)


@METHODS
def test_a_loss_that_grows_after_a_failure_matches_its_closed_forms(method):
    result = study(pair(None, {"law": "linear", "slope": 2}, {"limit": 8, "price": 3}, rate=0.3), method)
    t = np.linspace(0, 10, 5)
    agrees(course(result), "mean", 2 * (t + np.expm1(-0.3 * t) / 0.3))
    agrees(course(result), "median", 2 * np.maximum(t - np.log(2) / 0.3, 0), slack=0.02)
    agrees(course(result, "cost"), "mean", 6 * (t**2 / 2 - t / 0.3 - np.expm1(-0.3 * t) / 0.09))
    agrees(result.exceedance, "probability", stats.expon(4, 1 / 0.3).cdf(t))
    agrees(result.limits, "mean_time", stats.truncexpon(1.8, 4, 1 / 0.3).mean())


@METHODS
def test_protection_that_may_be_late_or_fail(method):
    relay = {"when": {"quantity": "y", "above": 80}, "delay": {"law": "uniform", "low": 2, "high": 8}}
    cooling = LAG | {"target": 40}
    result = study(pair(LAG, cooling, {"initial": 55, "limit": 100}, 30, probability=0.9, **relay), method)
    margin = 14 * math.log(70 / 50)
    agrees(result.limits, "probability", 0.1 + 0.9 * (8 - margin) / 6)
    agrees(result.limits, "mean_time", 14 * math.log(95 / 50), slack=1e-9)


@METHODS
@pytest.mark.parametrize(
    ("delay", "law"),
    [
        ({"law": "exponential", "mean": 4}, stats.expon(scale=4)),
        ({"law": "normal", "mean": 3, "sd": 3}, stats.truncnorm(-1, np.inf, 3, 3)),
        ({"law": "lognormal", "mean": 4, "sd": 3}, stats.lognorm(math.log(25 / 16) ** 0.5, scale=3.2)),
        ({"law": "gamma", "mean": 4, "sd": 2}, stats.gamma(4)),
        ({"law": "weibull", "shape": 2, "scale": 8, "age": 4}, stats.truncweibull_min(2, 0.5, 99, -4, 8)),
        (stats.triang(0.5, 0, 12).ppf, stats.triang(0.5, 0, 12)),
    ],
)
def test_each_delay_has_its_distribution(method, delay, law):
    result = study(pair({"law": "linear", "slope": 1}, delay=delay), method, steps=2)
    agrees(state(result, "b"), "probability", law.cdf([0, 5, 10]))
    agrees(course(result)[-1:], "mean", integrate.quad(law.sf, 0, 10)[0])


@METHODS
@pytest.mark.parametrize(
    ("rate", "plain"),
    [
        (
            {"law": "exponential", "of": "y", "value": 0.01, "at": 100, "doubling": 8},
            lambda y: 0.01 * 2 ** (y / 8 - 12.5),
        ),
        ({"law": "table", "of": "y", "at": [90, 120], "values": [0, 0.1]}, lambda y: np.clip((y - 90) / 300, 0, 0.1)),
        ({"law": "linear", "of": "y", "value": 0, "at": 90, "slope": 0.002}, lambda y: max(y - 90, 0) * 0.002),
        (lambda t, now: 0.05 * (now["y"] > 100), lambda y: 0.05 * (y > 100)),
    ],
)
def test_a_rate_that_follows_the_quantity_even_with_one_long_step(method, rate, plain):
    result = study(pair(LAG, None, {"initial": 55}, 30, rate=rate), method, steps=1, samples=4000)
    survival = math.exp(-integrate.quad(lambda t: plain(150 - 95 * math.exp(-t / 14)), 0, 30, limit=200)[0])
    agrees(state(result, "a"), "probability", np.array([1, survival]))


@METHODS
@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ({"law": "table", "times": [0, 2, 12], "values": [1, 3, 23]}, 15),
        ({"law": "table", "times": [0, 10], "values": [10, 20]}, 15),
        ({"law": "table", "times": [0, 10], "values": [0, 2]}, 5),
        ({"law": "table", "times": [0, 10], "values": [9, -1]}, 0),
        ({"law": "table", "times": [0, 10], "values": [1, 3], "carry": "add"}, 7),
        ({"law": "linear", "start": 8, "slope": 1}, 13),
        ({"law": "linear", "start": 2, "slope": 1}, 10),
        ({"law": "constant", "jump": 2}, 7),
        (lambda t, entry: entry["y"] * math.exp(-t), 5 * math.exp(-5)),
        (3, 3),
    ],
)
def test_the_quantity_carries_over(method, law, expected):
    result = study(pair({"law": "linear", "slope": 1}, law, delay=5), method, samples=2)
    assert course(result)["mean"].iloc[-1] == pytest.approx(expected, abs=1e-9)


@METHODS
def test_a_spike_between_two_steps_reaches_the_limit(method):
    spike = {"law": "table", "times": [0, 1, 1.1, 1.2], "values": [0, 0, 9, 0], "carry": "none"}
    result = study(pair(spike, None, {"limit": 4.5, "lower_limit": -1}), method, samples=2)
    assert result.limits["probability"].tolist() == [1, 0]


def test_coupled_differential_equations_and_a_thermostat():
    swing = {
        "x": {"law": "ode", "derivative": lambda t, now: now["v"]},
        "v": {"law": "ode", "derivative": lambda t, now: -now["x"]},
    }
    quantities = {"x": {"initial": 1, "lower_limit": -0.5}, "v": {}}
    result = study({"horizon": 10, "quantities": quantities, "states": {"a": swing}}, samples=2)
    assert course(result, "x")["mean"].tolist() == pytest.approx(np.cos(np.linspace(0, 10, 5)), abs=1e-5)
    assert result.limits["mean_time"][0] == pytest.approx(2 * math.pi / 3, abs=1e-5)
    saw = pair({"law": "linear", "slope": 1}, {"law": "linear", "slope": -1}, when={"quantity": "y", "above": 0.7})
    saw["transitions"].append({"from": "b", "to": "a", "when": {"quantity": "y", "below": 0}})
    assert course(study(saw, samples=2))["mean"].tolist() == pytest.approx([0, 0.3, 0.6, 0.5, 0.2], abs=1e-6)


def test_simulation_matches_quadrature_on_the_k_line_model():
    sampled, exact = (study(example("k-lines"), method, options=[]) for method in ("sample", "quadrature"))
    agrees(sampled.trajectory, "mean", exact.trajectory["mean"].to_numpy())
    agrees(sampled.states, "probability", exact.states["probability"].to_numpy())
    agrees(sampled.exceedance, "probability", exact.exceedance["probability"].to_numpy(), slack=0.01)

    def after_two(second, first):
        loss = max(2000, 900 + 40 * second) + 150 * (48 - first - second)
        return loss * 0.02 * math.exp(-0.02 * second) * 0.024 * math.exp(-0.024 * first)

    two = integrate.dblquad(after_two, 0, 48, 0, lambda first: 48 - first, epsrel=1e-6)[0]
    one = integrate.quad(lambda t: (900 + 40 * (48 - t)) * 0.024 * math.exp(-0.024 * t - 0.02 * (48 - t)), 0, 48)[0]
    assert course(exact, "loss")["mean"].iloc[-1] == pytest.approx(400 * math.exp(-0.024 * 48) + one + two, rel=1e-5)


def test_the_conductor_example_matches_its_closed_form():
    result = study(example("conductor"), options=[], horizon=12)
    hot, sigma = 14 * math.log(95 / 50), math.log1p((12 / 25) ** 2) ** 0.5
    relay = 0.995 * -math.expm1(-0.2) / 0.2
    operator = 0.9 * stats.lognorm(sigma, scale=25 * math.exp(-(sigma**2) / 2)).cdf(hot)
    sag = integrate.quad(lambda t: 0.002 * 2 ** ((50 - 95 * math.exp(-t / 14)) / 8), 0, hot)[0]
    agrees(result.limits, "probability", (1 - relay) * (1 - operator) * math.exp(-sag))


@METHODS
def test_options_are_ranked_by_risk_plus_cost(method):
    spares = {"law": "spares", "stock": "stock", "use_rate": 2, "lead_time": 0.5}
    description = pair(delay=0, probability=spares) | {"parameters": {"stock": 0}, "frequency_per_year": 2}
    description["states"]["a"] = {"cost_rate": 100}
    options = [{"name": str(stock), "cost": 250 * stock, "set": {"stock": stock}} for stock in range(1, 6)]
    table = study(description, method, options=options).controls
    assert table["option"].tolist() == ["3", "2", "4", "5", "1", "as it is"]
    agrees(table, "risk", 2000 * stats.poisson(1).sf(np.array([3, 2, 4, 5, 1, 0]) - 1))
    agrees(table, "saving", 2000 - table["total"].to_numpy())


def test_an_option_that_changes_nothing_saves_nothing():
    table = study(example("conductor"), samples=3000, steps=40, options=[{"name": "idle"}]).controls
    assert table["saving"].abs().max() < 1e-4 * table["risk"].max()


def test_renewal_at_an_age_costs_what_renewal_theory_says():
    wear = {"from": "a", "to": "a", "delay": {"law": "weibull", "shape": 3, "scale": 10}, "cost": 5}
    renewal = {"from": "a", "to": "a", "delay": 5, "cost": 1}
    costs = course(study({"horizon": 800, "states": {"a": {}}, "transitions": [wear, renewal]}, samples=500), "cost")
    life = stats.weibull_min(3, scale=10)
    rate = (5 * life.cdf(5) + life.sf(5)) / integrate.quad(life.sf, 0, 5)[0]
    assert (costs["mean"].iloc[-1] - costs["mean"].iloc[1]) / 600 == pytest.approx(rate, rel=0.015)


def test_neither_workers_nor_the_order_of_transitions_change_a_result():
    description = example("conductor") | {"options": [], "horizon": 12}
    states = dict(reversed(description["states"].items()))
    turned = description | {"transitions": description["transitions"][::-1], "states": states}
    first, second = study(description, samples=26_000), study(turned, samples=26_000, execution=Execution(jobs=2))
    pd.testing.assert_frame_equal(first.trajectory, second.trajectory, check_exact=True)


@pytest.mark.parametrize(
    ("description", "options", "message"),
    [
        (pair(rate="2 * 3"), {}, r"transitions\[1\].rate: '2 \* 3' is no number or parameter"),
        (pair(rate=-1), {}, "out of range"),
        (pair(rate=1, delay=2), {}, "in one way"),
        (pair(rate=1, probabilty=0.5), {}, "Did you mean 'probability'"),
        (pair(rate=1, to="c"), {}, "'c' is unknown"),
        (pair(rate=1, to={"a": 0.5, "b": 0.4}), {}, "add up to 0.9"),
        (pair(delay=0, to="a"), {}, "without end"),
        (pair(rate=1e6, to="a"), {}, "unit of its rates"),
        (pair(rate=1, to="a"), {"method": "quadrature"}, "entered again"),
        (example("conductor"), {"method": "quadrature"}, "compete"),
        (pair({"law": "ode", "derivative": "y"}), {}, "not a function"),
        (pair({"law": "table", "times": [0, 1, 2], "values": [0, 2, 1]}), {}, "no single point"),
        (pair(lambda t, entry: t * np.nan), {}, "not finite"),
        (pair(rate=lambda t, now: -1), {}, "the function gave -1"),
        (pair(), {"parameters": {"x": 1}}, "unknown parameter"),
        (pair(), {"depth": 2}, "only to a network"),
        (pair(horizon=0), {}, "horizon"),
        ({"horizon": 1}, {}, "there are none"),
    ],
)
def test_bad_input_is_refused(description, options, message):
    with pytest.raises(InputError, match=message):
        study(description, samples=5, **options)


def test_the_command(tmp_path):
    shown = run("sequence", "conductor", "--samples", 500, "--steps", 5, "--out", tmp_path / "out").stdout
    assert "temperature reaches 100 °C" in shown and (tmp_path / "out" / "controls.csv").exists()
    still = run_json("sequence", "k-lines", "--method", "quadrature", "--steps", 2, "--set", "first_failure=0")
    assert still["expected_cost"] == {"value": 400 * 48, "stderr": 0}
    (tmp_path / "bad.toml").write_text("horizon = 1\nstart = 'x'\n[states.a]\n")
    assert "bad.toml: start: 'x' is unknown" in run("sequence", tmp_path / "bad.toml", code=2).stderr
    assert "only to a network" in run("sequence", "conductor", "--anonymise", code=2).stderr
