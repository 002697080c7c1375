"""Tasks on a Dask cluster, whose workers need the same cohortsim and nothing else."""

import logging
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import cohortsim
from cohortsim.errors import ResultsError
from cohortsim.experiments.pools import Parcel, Pool, pack, perform, unpack

PATIENCE = 30.0  # seconds that a run waits on a cluster with no workers
CONNECTING = 10.0  # seconds


class ClusterPool(Pool):
    """Dask gives a lost worker's tasks to another, so a run stops only when none is left."""

    def __init__(self, address: str, most: int | None = None) -> None:
        try:
            import distributed
        except ImportError:
            raise ResultsError("a scheduler needs Dask: pip install 'cohortsim[cluster]'") from None
        self._dask, self._address, self._most = distributed, address, most
        self._futures: set[Any] = set()
        self._parcels: dict[str, Any] = {}  # the latest few, which the cluster keeps while they are held here
        self._levels = {
            log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))
        }
        for log in self._levels:
            log.setLevel(logging.CRITICAL + 1)  # what matters is raised, in one message
        try:
            distributed.comm.get_address_host_port(address)  # a client made from nonsense hangs on closing
            self._client = distributed.Client(address, timeout=CONNECTING, set_as_default=False)
        except (OSError, ValueError) as error:
            self._log_again()
            raise ResultsError(
                f"{address}: no Dask scheduler answers there ({error}); check the address"
            ) from None
        self._counted = self._staffed = time.monotonic()
        self._count_workers()

    def submit(self, task: Callable[[Any], Any], parcel: Parcel) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # scattered data dies with its worker
            try:
                if parcel.key not in self._parcels:
                    self._parcels = dict(list(self._parcels.items())[-self.slots :])
                    self._parcels[parcel.key] = self._client.submit(bytes, parcel.packed, pure=False)
                arguments = (cohortsim.__version__, pack(task), parcel.key, self._parcels[parcel.key])
                future = self._client.submit(_perform, *arguments, pure=False)
            except self._dask.client.ClosedClientError:
                raise self._lost("the scheduler was lost") from None
        self._futures.add(future)

    def next_result(self) -> Any:
        try:
            while not (done := [future for future in self._futures if future.done()]):
                time.sleep(0.01)
                if time.monotonic() > self._counted + 1:
                    self._count_workers()
            self._futures.remove(done[0])
            message = done[0].result(timeout=PATIENCE)
        except self._dask.KilledWorker:
            raise self._lost("one task lost several workers, perhaps for lack of memory") from None
        except TimeoutError:
            raise self._lost("a worker was lost with a result") from None
        except (OSError, CancelledError):
            raise self._lost("the scheduler was lost") from None
        return unpack(message)

    def close(self) -> None:
        try:
            self._client.close(timeout=CONNECTING)
        except (OSError, CancelledError):
            pass  # the scheduler has gone already
        finally:
            self._log_again()

    def _log_again(self) -> None:
        for log, level in self._levels.items():
            log.setLevel(level)

    def _count_workers(self) -> None:
        if self._client.status != "running":
            raise self._lost("the scheduler was lost")
        workers, self._counted = len(self._client.nthreads()), time.monotonic()
        self.slots = self._most or 2 * max(workers, 1)
        if workers:
            self._staffed = self._counted
        elif self._counted > self._staffed + PATIENCE:
            raise self._lost(f"the cluster has had no worker for {PATIENCE:g} seconds")

    def _lost(self, problem: str) -> ResultsError:
        return ResultsError(f"{self._address}: {problem}")


def _perform(version: str, task: bytes, key: str, parcel: bytes) -> bytes:
    if version != cohortsim.__version__:
        raise ResultsError(f"a Dask worker has cohortsim {cohortsim.__version__}; install {version} there")
    return perform(task, key, parcel)
