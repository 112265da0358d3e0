"""Scoring batches on a Dask cluster."""

from __future__ import annotations

import pickle

import numpy as np

from forebay.errors import InputError
from forebay.search.scoring import Results, Scorer, blocks_of, joined

PATIENCE = 60  # seconds to wait for a worker


def _load(payload: bytes) -> Scorer:
    return pickle.loads(payload)


def _score(scorer: Scorer, candidates: np.ndarray) -> Results:
    return scorer.block(candidates)


class Cluster:
    """Workers get the model with its data already aligned: they need the plugins, but no files."""

    def __init__(self, scorer: Scorer, address: str) -> None:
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
        self._address, self._size = address, scorer.block_size
        # A task and not scattered data, so that the scheduler can make it again when a worker dies.
        self._scorer = self._client.submit(_load, cloudpickle.dumps(scorer))

    def __call__(self, candidates: np.ndarray) -> Results:
        tasks = [
            self._client.submit(_score, self._scorer, block, pure=False) for block in blocks_of(candidates, self._size)
        ]
        try:
            while True:
                try:
                    return joined([task.result(timeout=PATIENCE) for task in tasks])
                except TimeoutError:
                    if not self._client.nthreads():
                        raise
        except Exception as error:
            raise InputError(
                f"The cluster at {self._address} could not score a batch ({type(error).__name__}: {error}). "
                "Check that it has workers, with the same Forebay and plugins as here, and go on with --resume."
            ) from None

    def close(self) -> None:
        self._client.close()
