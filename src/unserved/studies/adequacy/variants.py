"""EENS and its cost for variants of one model, on shared draws, so that their differences have little noise."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from unserved.engine.arrays import Floats
from unserved.engine.parallel import Execution
from unserved.engine.sampling import DEFAULT_SEED
from unserved.errors import refuse
from unserved.model import Model
from unserved.studies.adequacy.moments import Stop
from unserved.studies.adequacy.pilot import learn
from unserved.studies.adequacy.proposal import condition_chance
from unserved.studies.adequacy.sample import Losses, sample_losses
from unserved.studies.adequacy.system import System, build_system


@dataclass(frozen=True, eq=False)
class Paired:
    """Samples × groups. A column's mean estimates the total over the period; row i is the same draw in every variant.

    Take any sum or difference row by row, and then `mean_and_stderr`.
    """

    eens_mwh: Floats
    cost: Floats  # demands with no value of lost load add nothing


def mean_and_stderr(values: Floats) -> tuple[Floats, Floats]:
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


class Variants:
    """Learns the proposal and the number of samples on the base model, which should be the least reliable one.

    `options` are those of `build_system`. A variant has the base's groups and time steps, and any other elements.
    """

    def __init__(
        self,
        base: Model,
        stop: Stop,
        seed: int = DEFAULT_SEED,
        execution: Execution | None = None,
        options: Mapping | None = None,
    ) -> None:
        self._seed, self._execution, self._options = seed, execution or Execution(), dict(options or {})
        self.system: System = build_system(base, **self._options)
        self._proposal = learn(self.system, seed, self._execution)
        self.losses: Losses = sample_losses(self.system, self._proposal, seed, stop, self._execution)
        self.base = _paired(self.losses)

    def of(self, variant: Model) -> Paired:
        system, base = build_system(variant, **self._options), self.system
        if system.problem.groups != base.problem.groups:
            raise refuse(f"'{variant.name}' has other groups of demands than the base model", "Keep the groups.")
        if not np.array_equal(condition_chance(system), condition_chance(base)):
            raise refuse(f"'{variant.name}' has other time steps than the base model", "Keep the profiles' rows.")
        stop = Stop(self.losses.count, self.losses.count, None)
        proposal = self._proposal.for_causes(system.causes)
        return _paired(sample_losses(system, proposal, self._seed, stop, self._execution))


def _paired(losses: Losses) -> Paired:
    values = np.zeros((2, losses.count, losses.unserved_mw.shape[1]))
    values[:, losses.sample] = np.array([losses.unserved_mw, losses.cost_per_h]) * losses.weight[:, None]
    return Paired(*values)
