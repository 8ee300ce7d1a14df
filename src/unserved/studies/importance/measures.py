"""The importance measures, each with its standard error by the delta method."""

import numpy as np

from unserved.arrays import Floats
from unserved.engine import TOLERANCE
from unserved.stochastic import CHANGE, FORCED, PERFECT, Z95, Estimate, Tally

_SLIGHT = 0.1  # of the bound on the unseen


def baseline(tally: Tally) -> tuple[Floats, Floats]:
    """Each group's mean criticality, and its standard error."""
    listed, drawn = tally.listed["sums"][-1, :, FORCED], tally.drawn["sums"][-1, :, FORCED]
    return np.clip(tally.centre[1, -1] + tally.departure(listed, drawn), 0, 1), np.sqrt(
        tally.variance(drawn, tally.span)
    )


def measures(tally: Tally, distribution: Floats) -> dict[str, np.ndarray]:
    """Columns, as elements × groups."""
    listed, drawn, products = tally.listed["sums"][:-1], tally.drawn["sums"][:-1], tally.drawn["products"][:-1]
    departure, variance = tally.departure(listed, drawn), tally.variance(drawn, tally.span[:, None])
    low, high = tally.centre[:, :-1]
    alone = np.where(abs(high - low) > TOLERANCE * 1e-2, high - low, 0.0)
    perfect, forced = np.clip(low + departure[..., PERFECT], 0, 1), np.clip(high + departure[..., FORCED], 0, 1)
    birnbaum, q = alone + departure[..., CHANGE], distribution[:, None]
    confirmed, sampled = (alone != 0) | (listed[..., CHANGE, 2] > 0), drawn[..., CHANGE, 2] > 0
    # Aimed draws can pin down a tiny effect and miss a larger one of the same unlisted order, so the bound stays.
    bound = tally.unseen * tally.span
    unseen = np.exp(-abs(birnbaum) / np.where(bound > 0, _SLIGHT * bound, 1.0)) * (bound / Z95) ** 2 * ~confirmed
    of_birnbaum, of_perfect = np.maximum(variance[..., CHANGE], unseen), variance[..., PERFECT]
    # What no draw showed of an element's `perfect` mean is a part of what none showed of the mean itself.
    seen_only = tally.variance(drawn[..., PERFECT, :], 0.0)
    of_perfect = np.minimum(of_perfect, seen_only + baseline(tally)[1] ** 2)
    between = tally.covariance(drawn[..., CHANGE, :], drawn[..., PERFECT, :], products[..., 0])
    # Each element's ratios use the mean from its own two values, which has less noise than the baseline.
    mean = q * forced + (1 - q) * perfect
    mean = np.where(mean > 0, mean, np.nan)
    # The three ratios are all functions of birnbaum / perfect, so their errors differ by a factor only.
    spread = _root(perfect**2 * of_birnbaum - 2 * perfect * birnbaum * between + birnbaum**2 * of_perfect)
    with np.errstate(divide="ignore", invalid="ignore"):
        rrw = mean / perfect
        rrw_stderr = np.where(np.isinf(rrw), np.inf if tally.tail else 0.0, q * spread / perfect**2)
    share = np.minimum(q * birnbaum / mean, 1.0), q * spread / mean**2
    pairs = {
        "birnbaum": (birnbaum, np.sqrt(of_birnbaum)),
        "fussell_vesely": share,
        "raw": (forced / mean, (1 - q) * spread / mean**2),
        "rrw": (rrw, rrw_stderr),
        "criticality_importance": share,
        "differential_equal": _differential(tally, 0, np.ones_like(q), birnbaum, of_birnbaum),
        "differential_proportional": _differential(tally, 1, q, birnbaum, of_birnbaum),
        "mean_if_out": (forced, np.sqrt(np.maximum(variance[..., FORCED], unseen * sampled))),
        "mean_if_perfect": (perfect, np.sqrt(of_perfect)),
    }
    least = np.where(birnbaum < 0, -np.inf, 0.0)  # an outage that helps has a negative share
    ranges: dict[str, tuple] = dict.fromkeys(("fussell_vesely", "criticality_importance"), (least, 1.0))
    ranges |= {"birnbaum": (-1.0, 1.0), "mean_if_out": (0.0, 1.0), "mean_if_perfect": (0.0, 1.0)}
    columns: dict[str, np.ndarray] = {}
    for name, (value, stderr) in pairs.items():
        found = (
            Estimate(value + 0.0, stderr).bounded(*ranges[name]) if name in ranges else Estimate(value + 0.0, stderr)
        )
        columns |= found.columns(name)
        if name == "fussell_vesely":
            columns |= dict(
                zip(("fussell_vesely_low", "fussell_vesely_high"), found.interval(*ranges[name]), strict=True)
            )
    seen = confirmed | sampled | (birnbaum != 0)
    return columns | {"seen": seen, "birnbaum_bound": np.minimum(abs(birnbaum) + Z95 * np.sqrt(of_birnbaum), 1.0)}


def _differential(tally: Tally, kind: int, step: Floats, birnbaum: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Each element's share of the change in the mean, when every probability moves by its `step`."""
    own, totals = tally.drawn["sums"][:-1, :, CHANGE], tally.drawn["totals"][:, kind]
    total = (step * birnbaum).sum(axis=0)
    total = np.where(total != 0, total, np.nan)
    share = step * birnbaum / total
    between = step * tally.covariance(own, totals, tally.drawn["products"][:-1, :, 1 + kind])
    spread = step**2 * variance - 2 * share * between + share**2 * tally.variance(totals, step.max() * tally.span)
    return share, _root(spread) / abs(total)


def _root(variance: Floats) -> Floats:
    return np.sqrt(np.maximum(variance, 0))
