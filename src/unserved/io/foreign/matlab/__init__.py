"""Interprets the small part of MATLAB that case files use. Nothing in a file is ever executed."""
