"""Running chunks on other machines, with the `cluster` extra."""

import importlib.util

from rareber.errors import InputError
from rareber.run.runner import Executor


def connect(scheduler: object) -> Executor:
    """The cluster behind an address or a dask.distributed Client."""
    if importlib.util.find_spec("distributed") is None:
        raise InputError(
            "a scheduler needs dask.distributed: install rareber with its extra 'cluster'"
        )
    from rareber.run.cluster.dask_cluster import DaskCluster

    return DaskCluster(scheduler)
