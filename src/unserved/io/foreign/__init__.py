"""Readers for other tools' formats."""
