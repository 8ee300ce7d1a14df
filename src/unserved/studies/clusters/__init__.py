"""Which elements, and which combinations of them, put criticality in an interval (Jokšas 2015, section 2.6)."""

from unserved.studies.clusters.study import clusters

__all__ = ["clusters"]
