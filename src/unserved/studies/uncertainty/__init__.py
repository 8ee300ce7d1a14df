"""Carries the uncertainty of failure rates through to a study's results (Augutis and others)."""
