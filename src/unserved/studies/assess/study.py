from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from unserved.errors import InputError, refuse, suggest
from unserved.execution import Execution, sharing_evaluators
from unserved.model import Model, contents
from unserved.stochastic import DEFAULT_SEED
from unserved.studies.assess.plan import EFFORTS, TOO_LARGE, Effort, Plan
from unserved.studies.inputs import require_demand
from unserved.studies.result import Result

_TICKS = 1000


@sharing_evaluators()
def assess(
    model: Model,
    *,
    studies: str | Iterable[str] | None = None,
    effort: Effort = "normal",
    order: int | None = None,
    samples: int | None = None,
    seed: int = DEFAULT_SEED,
    at: str | int | None = None,
    execution: Execution | None = None,
    interim: Callable[[Result], None] | None = None,
) -> Result:
    """Run every study that the model's data allows, or just the named `studies`.

    The `effort`, "quick", "normal" or "thorough", and the model's size set each study's depth and draws; `order` (that
    of `criticality`) and `samples` overrule them. `interim` is given the assessment so far as each study ends.
    Each result is in `parts`, and `summary["skipped"]` says why any other study did not run.
    """
    require_demand(model)
    contents(model).step(at)  # refuses an unknown one before any study runs
    execution = execution or Execution()
    if samples is not None and samples < 2:
        raise refuse(f"the number of samples is {samples}", "Give 2 or more.")
    if effort not in EFFORTS:
        raise refuse(f"unknown effort '{effort}'", suggest(str(effort), EFFORTS, "Give quick, normal or thorough."))
    progress = _Progress(execution)
    plan = Plan(model, effort, order, samples, seed, at, replace(execution, progress=progress))
    asked = [name.strip() for name in studies.split(",")] if isinstance(studies, str) else list(studies or ())
    for name in asked:
        if name not in plan.steps:
            raise refuse(f"unknown study '{name}'", suggest(name, plan.steps, f"Use any of {', '.join(plan.steps)}."))
    reasons = {name: plan.reason_to_skip(name, bool(asked)) for name in plan.steps if name in (asked or plan.steps)}
    skipped = {name: reason for name, reason in reasons.items() if reason}
    progress.seconds = {name: min(plan.steps[name].seconds, plan.seconds) for name in reasons if name not in skipped}
    higher: Any = next((name for name in EFFORTS if EFFORTS[name] > EFFORTS[effort]), None)
    bigger = higher and replace(plan, effort=higher)
    parts: dict[str, Result] = {}
    warnings: list[str] = []

    def assessment(waiting: list[str]) -> Result:
        settings = {
            "studies": list(parts),
            "effort": effort,
            "order": order,
            "samples": samples,
            "seed": seed,
            "at": at,
        }
        summary = {"skipped": skipped | dict.fromkeys(waiting, "the run had not reached it")}
        told = [f"This assessment is unfinished: {', '.join(waiting)} had yet to run."] * bool(waiting) + warnings
        told += [warning for part in parts.values() for warning in part.warnings]
        more = {"more_effort": _more(plan, bigger, skipped, parts) if bigger else ""}
        return Result("assess", model, settings, summary | more, {}, tuple(told), dict(parts))

    for number, name in enumerate(order_run := list(progress.seconds), 1):
        progress.begin(name)
        try:
            parts[name] = plan.steps[name].run()
        except InputError as error:
            # One study's refusal should not cost the user all the others, unless the fault is in what they gave.
            if asked or name in ("criticality", "check"):
                raise
            skipped[name] = error.faults[0].problem
            warnings.append(f"{name} did not run: {error}")
        if interim and order_run[number:]:
            interim(assessment(order_run[number:]))
    execution.report(progress.label, _TICKS, _TICKS)
    return assessment([])


def _more(plan: Plan, bigger: Plan, skipped: dict[str, str], parts: dict[str, Result]) -> str:
    """What the plan of the next effort would buy; "" if nothing."""
    higher, times, gains = bigger.effort, EFFORTS[bigger.effort] / EFFORTS[plan.effort], []
    if "criticality" in parts and bigger.depth > plan.depth:
        gains.append(f"examine every set of {bigger.depth} outages")
    if plan.samples is None and any(name in parts and parts[name].settings.get("seed") for name in plan.steps):
        gains.append(f"divide the sampling errors by about {np.sqrt(times):.2g}")
    if added := [name for name in skipped if skipped[name] == TOO_LARGE and not bigger.reason_to_skip(name, False)]:
        gains.append(f"add {', '.join(added)}")
    return f"--effort {higher} takes about {times:g} times as long, and would {'; '.join(gains)}." if gains else ""


class _Progress:
    """One measure for the whole run, in which each study counts by the seconds planned for it."""

    def __init__(self, execution: Execution) -> None:
        self._execution, self.label = execution, ""
        self.seconds: dict[str, float] = {}

    def begin(self, name: str) -> None:
        names = list(self.seconds)
        self._before, self._own = sum(self.seconds[other] for other in names[: names.index(name)]), self.seconds[name]
        self.label, self._stage, self._floor, self._share = (
            f"{name} ({names.index(name) + 1} of {len(names)})",
            "",
            0.0,
            0.0,
        )
        self("", 0, 1)

    def __call__(self, stage: str, done: int, total: int) -> None:
        # How many stages a study has is not known, so each new one takes most of what is left.
        if stage != self._stage:
            self._stage, self._floor = stage, self._share
        self._share = max(self._share, self._floor + 0.6 * (1 - self._floor) * min(done / (total or 1), 1))
        whole = (self._before + self._own * self._share) / sum(self.seconds.values())
        self._execution.report(self.label, min(int(_TICKS * whole), _TICKS - 1), _TICKS)
