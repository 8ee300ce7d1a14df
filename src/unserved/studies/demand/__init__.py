"""The patterns in a load series, and its forecast (Čereška 2020, section 2.1; Taylor and Letham 2017)."""

from unserved.studies.demand.study import demand

__all__ = ["demand"]
