"""Criticality and importance measures while the whole system fails at random (Jokšas 2015, sections 2.5 and 2.8)."""

from unserved.studies.importance.study import importance

__all__ = ["importance"]
