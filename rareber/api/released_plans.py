"""The plans in journals of release 0.1, as this release's classes.

A plan that is not listed here has a pilot that needs no store: it runs again, and repeats itself.
"""

import dataclasses
from typing import Any

from rareber.bounds.rcu.plan import RcuPlan
from rareber.bounds.rcu.target import TargetPlan
from rareber.estimators.anneal.plan import AnnealPlan, Leg
from rareber.estimators.anneal.schedule import Schedule
from rareber.estimators.guard.plan import GuardPlan
from rareber.estimators.guard.slots import Slots
from rareber.estimators.hsmc import plan as hsmc
from rareber.estimators.hsmc.counts import Counts
from rareber.estimators.mc import MonteCarloPlan
from rareber.model.coded import CodedNoise
from rareber.run.contract import Estimate


def _built(kind: type, state: dict[str, Any], **more: Any) -> Any:
    """Fields then had a leading underscore, and those at their defaults were left out."""
    given = {name.lstrip("_"): value for name, value in state.items()} | more
    return kind(**{f.name: given[f.name] for f in dataclasses.fields(kind) if f.name in given})


def upgraded(module: str, name: str, state: Any, task: Any) -> object | None:
    """The object for one that was stored under this class, or None if that needs no change."""
    match module.removeprefix("rareber."), name:
        case "work", "Estimate":
            return _built(Estimate, state)
        case _, "MonteCarloPlan" if "_task" in state:
            return _built(MonteCarloPlan, state)
        case "estimators.anneal.schedule", "Schedule" if "scales" in state:
            path = task.model.path()
            named = {move.name: move for move in path.moves}
            path = dataclasses.replace(path, moves=tuple(named[move] for move in state["moves"]))
            return _built(Schedule, state, path=path, territory=None, stresses=state["scales"])
        case _, "AnnealPlan" if "_task" in state:
            return _built(AnnealPlan, state, legs=(_built(Leg, {"share": 1.0} | state),))
        case _, "Slots" if "chain" in state:
            slots = object.__new__(Slots)
            vars(slots).update(state, link=state["chain"].view(CodedNoise))
            return slots
        case _, "GuardPlan" if "_task" in state:
            return _built(GuardPlan, state)
        case _, "HsmcPlan" if "_task" in state:
            forecast, counts = state["_first"] * hsmc.CHUNKS, Counts.of(state["_pilot_sums"])
            return _built(hsmc.HsmcPlan, state, forecast=forecast, pilot_counts=counts)
        case _, "RcuPlan" if "_setting" in state:
            return _built(RcuPlan, state)
        case _, "TargetPlan" if "_plan" in state:
            return _built(TargetPlan, state, near=state["_plan"], method="rcu")
    return None
