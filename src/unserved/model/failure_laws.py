"""The probability that an element is out. Every function takes numbers or arrays."""

from typing import Any

import numpy as np

from unserved.model.timeline import HOURS_PER_YEAR


def repairable(rate_per_year: Any, repair_h: Any) -> Any:
    """The long-run share of time under repair."""
    down = rate_per_year * repair_h
    return down / (HOURS_PER_YEAR + down)


def exponential(rate_per_year: Any, period_h: float) -> Any:
    """The probability of at least one failure within the period."""
    return -np.expm1(-rate_per_year * period_h / HOURS_PER_YEAR)


def weibull(shape: Any, scale_years: Any, age_years: Any, period_h: float) -> Any:
    """The probability of failing within the period, for an element that still works at its age."""
    end = age_years + period_h / HOURS_PER_YEAR
    return -np.expm1((age_years / scale_years) ** shape - (end / scale_years) ** shape)
