"""The choice of a method for each point, from counted pilot work."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

from rareber.errors import InputError
from rareber.estimators import METHODS
from rareber.estimators.base import Cost, Estimator, Task
from rareber.estimators.mc import MonteCarloPlan, common_errors
from rareber.run.contract import OverBudget, Pilot, Plan


def _recommended(task: Task) -> Iterator[tuple[Estimator, str]]:
    """The methods that take the task and know that they are right for it, the general last."""
    for method in sorted((METHODS[name]() for name in METHODS), key=lambda method: method.general):
        if method.refusal(task) is None and (why := method.recommendation(task)) is not None:
            yield method, why


def _plain_wins(cost: Cost, room: float) -> bool:
    return cost.plain <= cost.own and cost.plain <= max(room, cost.samples)


def _cheaper(task: Task, pilot: Pilot, method: Estimator, why: str) -> Plan:
    """The method's plan, or plain Monte Carlo's as soon as that is seen to cost less."""
    with contextlib.suppress(OverBudget):
        if seen := common_errors(task, pilot, method.probe_frames(task)):
            return MonteCarloPlan(task, reason=f"errors are common: {seen}")
    for plan, cost in method.offers(task, pilot):
        costs = ""
        if cost:
            costs = f"near {cost.rate:.0e}, mc costs {cost.plain:.0e} frames and "
            costs += f"{plan.method if plan else method.name} {cost.own:.0e}"
            if _plain_wins(cost, (task.max_samples or math.inf) - pilot.samples):
                return MonteCarloPlan(task, reason=costs)
    assert plan is not None
    if isinstance(plan, MonteCarloPlan) and not plan.futile:
        return replace(plan, method="mc")
    reason = ": ".join(filter(None, (why, plan.reason)))
    return replace(plan, reason="; ".join(filter(None, (costs, reason))))


class Auto(Estimator):
    """For each point the cheapest method that is right there, and the reason why."""

    name = spec = "auto"

    def warm_up(self, task: Task) -> None:
        for method, _ in _recommended(task):
            # A structured method may find only now that the link is too large for it.
            with contextlib.suppress(*[] if method.general else [InputError]):
                return method.warm_up(task)

    def prepare(self, task: Task, pilot: Pilot) -> Plan:
        for method, why in _recommended(task):
            with contextlib.suppress(*[] if method.general else [InputError]):
                return _cheaper(task, pilot, method, why)
        raise AssertionError("a general method recommends itself for every task")
