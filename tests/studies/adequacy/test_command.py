import pytest

from tests.support.cli import run, run_json


@pytest.mark.parametrize(
    ("arguments", "method"),
    [(["rts79", "--copper-plate"], "exact"), (["town"], "sample"), (["town", "--method", "sequential"], "sequential")],
)
def test_json_and_report(arguments, method, tmp_path):
    found = run_json("adequacy", *arguments, "--out", tmp_path)
    assert found["settings"]["method"] == method
    for group in found["groups"].values():
        for name in ("lolp", "edns_mw", "lole_h", "eens_mwh"):
            assert group[name]["value"] > 0
            assert (group[name]["stderr"] == 0) == (method == "exact")
    assert "Loss-of-load expectation" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "demands.csv").exists()


def test_no_loss_seen_is_said_in_words():
    printed = run("adequacy", "town", "--only", "pipe_b", "--years", 20).stdout
    assert "No shortfall of" in printed
    assert "0 ± 0" not in printed


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["rts79", "--method", "exact"], "--copper-plate"),
        (["town", "--method", "exact", "--copper-plate"], "--method sample"),
        (["town", "--method", "sequental"], "'sequential'"),
        (["town", "--method", "sequential", "--samples", 10], "--years"),
        (["town", "--method", "sample", "--years", 10], "--years"),
        (["town", "--samples", 0], "whole number"),
        (["town", "--rel-error", 5], "0.01 for 1%"),
        (["town", "--load-uncertainty", 5], "0.05 for 5%"),
        (["town", "--window", "1..1", "--at", "peak"], "--window or --at"),
        (["town", "--copper-plate", "--only", "links"], "drop --copper-plate"),
    ],
)
def test_refusals(arguments, remedy):
    assert remedy in run("adequacy", *arguments, code=2).stderr
