"""How the mean criticality answers to one input at a time (Jokšas 2015, section 2.8)."""

from unserved.studies.sensitivity.study import sensitivity

__all__ = ["sensitivity"]
