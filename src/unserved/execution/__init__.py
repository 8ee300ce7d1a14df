"""Work in chunks: here, in other processes or on a cluster, and resumed after an interruption."""

from unserved.execution.batches import Losses, evaluate_states
from unserved.execution.conditional import ConditionalEnumeration
from unserved.execution.enumeration import Enumeration
from unserved.execution.evaluators import evaluator_of, fingerprint, sharing_evaluators
from unserved.execution.jobs import Arrays, Chunk, Job, Worker
from unserved.execution.parallel import Execution, run_chunks

__all__ = [
    "Arrays",
    "Chunk",
    "ConditionalEnumeration",
    "Enumeration",
    "Execution",
    "Job",
    "Losses",
    "Worker",
    "evaluate_states",
    "evaluator_of",
    "fingerprint",
    "run_chunks",
    "sharing_evaluators",
]
