"""The description of an energy system: its schema, its checks and the immutable `Model`."""

from unserved.model.draft import RawTable
from unserved.model.model import Model

__all__ = ["Model", "RawTable"]
