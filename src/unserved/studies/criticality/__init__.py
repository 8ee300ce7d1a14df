"""N-k criticality (Jokšas 2015, sections 2.1–2.4)."""

from unserved.studies.criticality.study import criticality

__all__ = ["criticality"]
