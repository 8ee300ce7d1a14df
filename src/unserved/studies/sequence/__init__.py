"""Dynamic reliability (Augutis and others 2003, section 3)."""

from unserved.studies.sequence.study import sequence

__all__ = ["sequence"]
