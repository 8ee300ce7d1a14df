"""How often, for how long and by how much demand goes unserved."""

from unserved.studies.adequacy.study import adequacy

__all__ = ["adequacy"]
