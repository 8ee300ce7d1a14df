"""How reliable a substation's switchgear is, and which layout and breaker type to buy."""

from unserved.studies.substation.study import substation

__all__ = ["substation"]
