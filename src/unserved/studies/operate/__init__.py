"""Least-cost operation step by step, with load shedding (Čereška 2020, sections 2.2–2.3.2)."""

from unserved.studies.operate.study import operate

__all__ = ["operate"]
