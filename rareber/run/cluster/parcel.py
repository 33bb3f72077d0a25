"""A plan as bytes for another machine, and the chunks that run there."""

import functools
import io
import pickle
import pkgutil
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import cloudpickle
from distributed import get_worker
from numba.core.dispatcher import Dispatcher

from rareber.errors import InputError
from rareber.numerics.buffers import array_from, array_parts, is_numeric
from rareber.run.build import build
from rareber.run.contract import Halted, Plan, Tally
from rareber.run.ledger import Chunk
from rareber.run.runner import chunk_stream
from rareber.usercode.gauge import Gauge
from rareber.usercode.identity import UserCode

_KEPT_PLANS = 4
_plans: OrderedDict[str, Plan] = OrderedDict()
_unpacking = threading.Lock()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Kernels run past the end of an array, and a plain pickle would drop that slack.
        if is_numeric(value):
            return array_from, array_parts(value)
        # By name, our kernels keep their cache of compiled code.
        if isinstance(value, Dispatcher) and value.py_func.__module__.startswith("rareber."):
            name = f"{value.py_func.__module__}:{value.py_func.__qualname__}"
            return pkgutil.resolve_name, (name,)
        if isinstance(value, Gauge):
            return pickle.loads, (UserCode(value).pickled(),)
        return super().reducer_override(value)


def pack(value: object) -> bytes:
    file = io.BytesIO()
    try:
        _Pickler(file).dump(value)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"this run cannot be sent to a cluster: {error}") from error
    return file.getvalue()


def _unpack(name: str, parcel: bytes, wanted_build: str) -> Plan:
    with _unpacking:
        if name not in _plans:
            if build() != wanted_build:
                raise InputError(
                    f"a worker has rareber {build()}, and this program {wanted_build}: "
                    "install the same on all machines"
                )
            _plans[name] = pickle.loads(parcel)
            if len(_plans) > _KEPT_PLANS:
                _plans.popitem(last=False)
        return _plans[name]


def _check(tasks: Any, key: str) -> None:
    """Dask cannot stop a task that runs, so the task looks whether it is still wanted."""
    if getattr(tasks.get(key), "state", "cancelled") == "cancelled":
        raise Halted


def run_batch(
    name: str, parcel: bytes, wanted_build: str, seed: int, key: int, chunks: list[list[int]]
) -> bytes | None:
    """On a worker: these chunks' tallies and the seconds that they took, packed."""
    plan, worker = _unpack(name, parcel, wanted_build), get_worker()
    check: Callable[[], None] = functools.partial(
        _check, worker.state.tasks, worker.get_current_task()
    )
    started = time.perf_counter()
    tallies: list[Tally] = []
    try:
        for chunk in map(Chunk._make, chunks):
            check()
            tallies.append(plan.run(chunk.size, chunk_stream(seed, key, chunk), check))
    except Halted:
        return None
    return pack((tallies, time.perf_counter() - started))
