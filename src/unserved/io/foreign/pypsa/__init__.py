"""PyPSA networks, from a CSV folder, a netCDF file or the object. PyPSA itself is never imported."""

from unserved.io.foreign.pypsa.reader import from_pypsa, is_pypsa, read_pypsa

__all__ = ["from_pypsa", "is_pypsa", "read_pypsa"]
