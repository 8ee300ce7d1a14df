"""One outage set in full: who is cut, how the rest is supplied, and why."""

from unserved.studies.solve.study import solve

__all__ = ["solve"]
