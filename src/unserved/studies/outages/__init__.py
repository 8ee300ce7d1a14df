"""Single and double outages over all load regimes (Kutjuns 2006, chapter 3)."""

from unserved.studies.outages.study import outages

__all__ = ["outages"]
