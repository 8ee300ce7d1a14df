"""pandapower networks, from JSON or from the object. pandapower itself is never imported."""

from unserved.io.foreign.pandapower.reader import from_pandapower, is_pandapower, read_pandapower

__all__ = ["from_pandapower", "is_pandapower", "read_pandapower"]
