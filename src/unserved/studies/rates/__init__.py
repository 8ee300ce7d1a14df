"""Failure rates from outage records (Augutis and others 2003, section 4)."""

from unserved.studies.rates.study import rates

__all__ = ["rates"]
