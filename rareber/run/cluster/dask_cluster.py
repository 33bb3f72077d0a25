"""Chunks on dask.distributed. Pilots and the stop rule stay in the calling program."""

import asyncio
import concurrent.futures as futures
import math
import pickle
import secrets
import sys
import time
from collections import deque
from collections.abc import Generator, Iterator
from typing import Any

from distributed import Client, KilledWorker, Security
from distributed.comm import connect

from rareber.errors import InputError
from rareber.results.output import Forgiving
from rareber.run.build import build
from rareber.run.cluster.parcel import pack, run_batch
from rareber.run.contract import Halted, Plan, Tally
from rareber.run.ledger import Chunk
from rareber.run.runner import Executor, Job

_CONNECT_SECONDS = 8
# A task costs the scheduler milliseconds, so short chunks travel in batches of about this long.
_BATCH_SECONDS = 0.5
_CENSUS_SECONDS = 2.0


async def _greet(address: str) -> None:
    """Dask's own time limit ends once a port accepts, and a frozen scheduler's port still does."""
    options = Security().get_connection_args("client")
    comm = await asyncio.wait_for(connect(address, **options), _CONNECT_SECONDS)
    await comm.close()


def _connect(address: str) -> Client:
    try:
        # A notebook's own thread already runs an event loop.
        with futures.ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _greet(address)).result()
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TimeoutError):
        raise InputError(
            f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} seconds. "
            "Is `dask scheduler` running there?"
        ) from None
    except MemoryError:
        # Dask reads the first bytes of any reply as its length.
        raise InputError(
            f"what answered at {address} is no Dask scheduler. Is that its dashboard's port?"
        ) from None
    except (ValueError, TypeError) as error:
        raise InputError(
            f"'{address}' is no address of a Dask scheduler, such as tcp://HOST:8786: {error}"
        ) from None


def _batch(chunks: Iterator[Chunk], samples: float) -> list[Chunk]:
    """The next chunks, until they hold this many samples."""
    batch = []
    for chunk in chunks:
        batch.append(chunk)
        if (samples := samples - chunk.size) <= 0:
            break
    return batch


class DaskCluster(Executor):
    """The clock sets how chunks are batched, which changes no number."""

    def __init__(self, scheduler: object) -> None:
        self._owned = isinstance(scheduler, str)
        self._client: Any = _connect(scheduler) if isinstance(scheduler, str) else scheduler
        if not isinstance(self._client, Client):
            raise InputError(
                "the scheduler must be an address or a dask.distributed.Client, "
                f"not {type(scheduler).__name__}"
            )
        if self._client.asynchronous or self._client.status != "running":
            raise InputError("the scheduler's Client must be open, and not asynchronous")
        self._threads, self._counted = 1, -math.inf

    def _thread_count(self) -> int:
        """Workers may come and go, as a queue grants and ends their jobs."""
        if time.monotonic() - self._counted > _CENSUS_SECONDS:
            threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                print(
                    "rareber: waiting for the cluster to get a worker", file=Forgiving(sys.stderr)
                )
            self._threads, self._counted = threads, time.monotonic()
        return max(self._threads, 1)

    def _outcome(self, job: Job, task: Any) -> tuple[list[Tally], float]:
        signal: futures.Future[None] = futures.Future()
        task.add_done_callback(lambda _: signal.set_result(None))
        while not (job.wait_briefly(signal) or task.done()):
            self._thread_count()
        # A worker that dies now takes the result along, and the task is pending again.
        while True:
            try:
                return pickle.loads(task.result(timeout=_CENSUS_SECONDS))
            except TimeoutError:
                job.check()

    def _tallies(self, job: Job, plan: Plan, chunks: Iterator[Chunk]) -> Iterator[Tally]:
        name = secrets.token_hex(8)
        # As a task and not as scattered data, the plan outlives the workers that hold it.
        parcel = self._client.submit(bytes, pack(plan), key=f"rareber-plan-{name}")
        pending: deque[Any] = deque()
        samples, order = 0.0, 0
        while True:
            while len(pending) <= 2 * self._thread_count() and (batch := _batch(chunks, samples)):
                order -= 1
                arguments = name, parcel, build(), job.seed, job.key, list(map(list, batch))
                pending.append(
                    self._client.submit(run_batch, *arguments, pure=False, priority=order)
                )
            if not pending:
                return
            try:
                tallies, seconds = self._outcome(job, pending[0])
                yield from tallies
            except BaseException:
                # Dropping its last reference cancels a task.
                pending.clear()
                raise
            pending.popleft()
            done = sum(tally.samples for tally in tallies)
            # Growing by steps, a short job does not overshoot by whole batches.
            samples = done * min(2.0, _BATCH_SECONDS / max(seconds, 1e-6))

    def tallies(
        self, job: Job, plan: Plan, chunks: Iterator[Chunk]
    ) -> Generator[Tally, None, None]:
        try:
            yield from self._tallies(job, plan, chunks)
        except (Halted, InputError):
            raise
        except KilledWorker as error:
            raise InputError(
                "a chunk ended one worker after another: do they have enough memory, and can "
                "the decoder crash?"
            ) from error
        except Exception as error:
            if self._client.status != "running" or isinstance(
                error, OSError | futures.CancelledError
            ):
                raise InputError("the connection to the Dask scheduler was lost") from error
            raise InputError(
                f"the cluster failed with {type(error).__name__}: {error}. Do the scheduler and "
                "all workers have this rareber, and what the decoder imports?"
            ) from error

    def close(self) -> None:
        if self._owned:
            self._client.close(timeout=_CONNECT_SECONDS)
