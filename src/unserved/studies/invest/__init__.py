"""Which investments pay, which set to build under a budget, and which development variant stands up to the future."""

from unserved.studies.invest.study import invest

__all__ = ["invest"]
