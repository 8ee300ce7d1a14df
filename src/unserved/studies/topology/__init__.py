"""Weak points of the network's shape alone (Čereška 2020, section 1.2)."""

from unserved.studies.topology.study import topology

__all__ = ["topology"]
