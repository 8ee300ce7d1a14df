"""With these elements out, at this load, what does each demand lose? `Evaluator` is the way in."""

from unserved.engine.chronology import Chronology, Operation, Spells, out_at
from unserved.engine.evaluator import Dispatch, Evaluator
from unserved.engine.flows.ac import AcCases, AcFlows, AcPowerFlow
from unserved.engine.flows.ac_grid import AcGrid
from unserved.engine.flows.dc import COUPLER_PU, FixedDispatch, planned_mw
from unserved.engine.flows.dc_fixed import CUT_MWH, WORST_LOADING, Findings
from unserved.engine.flows.dc_grid import UnsuitableError
from unserved.engine.flows.gas import Evidence, GasOperation, PressureEvaluator
from unserved.engine.flows.gas_data import has_pressure_data, pressure_warnings
from unserved.engine.flows.gas_network import GasNetwork, gas_network
from unserved.engine.foresight import Foresight
from unserved.engine.lp.commitment import committed
from unserved.engine.lp.lexicographic import Detail
from unserved.engine.outcomes import INFEASIBLE, SOLVED, TOLERANCE, Outcomes, group_noise
from unserved.engine.reserves import Operator
from unserved.engine.unsolved import NO_DISPATCH, Unsolved, note_unsolved, noting_unsolved
from unserved.engine.walk import Histories

__all__ = [
    "COUPLER_PU",
    "CUT_MWH",
    "INFEASIBLE",
    "NO_DISPATCH",
    "SOLVED",
    "TOLERANCE",
    "WORST_LOADING",
    "AcCases",
    "AcFlows",
    "AcGrid",
    "AcPowerFlow",
    "Chronology",
    "Detail",
    "Dispatch",
    "Evaluator",
    "Evidence",
    "Findings",
    "FixedDispatch",
    "Foresight",
    "GasNetwork",
    "GasOperation",
    "Histories",
    "Operation",
    "Operator",
    "Outcomes",
    "PressureEvaluator",
    "Spells",
    "Unsolved",
    "UnsuitableError",
    "committed",
    "gas_network",
    "group_noise",
    "has_pressure_data",
    "note_unsolved",
    "noting_unsolved",
    "out_at",
    "planned_mw",
    "pressure_warnings",
]
