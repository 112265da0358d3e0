"""Scoring batches on a Dask cluster."""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from forebay.errors import InputError
from forebay.search.scoring import Results, Scorer, blocks_of, joined

PATIENCE = 60  # seconds to wait for a worker


class Connection:
    """A cluster whose workers all hold one object. They need the plugins, but no data files."""

    def __init__(self, shared: object, address: str) -> None:
        try:
            import cloudpickle
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install Forebay with its `cluster` extra.") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No scheduler answers at {address} ({error}). Start one, or correct the address."
            ) from None
        self._address = address
        # A task and not scattered data, so that the scheduler can make it again when a worker dies.
        self._shared = self._client.submit(pickle.loads, cloudpickle.dumps(shared))

    def each(self, work: Callable[[Any, Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """`work(shared, item)` for each item, with its number, as they finish."""
        from distributed import wait

        tasks = {self._client.submit(work, self._shared, item, pure=False): i for i, item in enumerate(items)}
        try:
            while tasks:
                try:
                    with self._client.as_current():
                        done = wait(list(tasks), PATIENCE, "FIRST_COMPLETED").done
                except TimeoutError:
                    if not self._client.nthreads():
                        raise
                    continue
                for task in done:
                    yield tasks.pop(task), task.result()
        except Exception as error:
            raise InputError(
                f"The cluster at {self._address} could not score a batch ({type(error).__name__}: {error}). "
                "Check that it has workers, with the same Forebay and plugins as here, and go on with --resume."
            ) from None

    def tell_workers(self, function: Callable[..., None], *arguments: Any) -> None:
        """Call a function on every worker at once, though they are busy."""
        with contextlib.suppress(OSError):
            self._client.run(function, *arguments, on_error="ignore")

    def close(self) -> None:
        self._client.close()


class Cluster(Connection):
    """Scores batches, a block per task."""

    def __init__(self, scorer: Scorer, address: str) -> None:
        super().__init__(scorer, address)
        self._size = scorer.block_size

    def __call__(self, candidates: np.ndarray) -> Results:
        results = dict(self.each(Scorer.block, blocks_of(candidates, self._size)))
        return joined([results[i] for i in range(len(results))])
