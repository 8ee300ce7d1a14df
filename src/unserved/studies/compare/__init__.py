"""Scenarios against a reference, on shared outage states (Jokšas 2015, section 3.2)."""

from unserved.studies.compare.study import compare

__all__ = ["compare"]
