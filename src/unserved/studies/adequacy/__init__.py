"""How often, for how long and by how much demand goes unserved."""

from unserved.studies.adequacy.caveats import is_a_year, is_rough
from unserved.studies.adequacy.gauge import Gauge
from unserved.studies.adequacy.moments import CarrierStop
from unserved.studies.adequacy.scope import Scope, check_draws
from unserved.studies.adequacy.sets import Sets
from unserved.studies.adequacy.study import adequacy

__all__ = ["CarrierStop", "Gauge", "Scope", "Sets", "adequacy", "check_draws", "is_a_year", "is_rough"]
