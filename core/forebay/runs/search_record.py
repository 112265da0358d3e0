"""Where a search keeps what it needs to be resumed: in its run folder, or aside while that holds another run."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from forebay.files import whole_file, write_text
from forebay.runs.folder import write_table
from forebay.runs.info import RunInfo
from forebay.runs.ownership import CONVERGENCE, LOG, SEARCH_FILES, STUDY, holds_run, logs_of, own_info, written
from forebay.runs.replacing import SEARCH, discard, search_aside, write_info
from forebay.study import text


class SearchRecord:
    """The folder must be claimed."""

    def __init__(self, folder: Path, resume: bool) -> None:
        self._folder, self._old = folder, own_info(folder)
        self.resumed = (search_aside(folder) or (folder if holds_run(folder) else None)) if resume else None
        """The folder of the search to go on with."""
        unfinished = self.resumed == folder and self._old is not None and self._old.status == "running"
        in_place = unfinished or not (holds_run(folder) or self.resumed)
        self._place = folder if in_place else folder / SEARCH
        self._info: RunInfo | None = None
        self._study: dict[str, Any] = {}

    def begin(self, info: RunInfo, study: dict[str, Any]) -> Path:
        """The path of the log."""
        self._info, self._study = info, study
        if self.resumed != self._place:
            discard(self._folder / SEARCH)
        if self.resumed is None:
            self.describe()
        elif self.resumed != self._place and (self.resumed / LOG).exists():
            for name in filter(lambda name: (self._folder / name).exists(), logs_of(study)):
                with whole_file(self._place / name) as draft:
                    shutil.copyfile(self.resumed / name, draft)
        elif self.resumed != self._place:  # a saved run has no log to replay
            self.describe()
        return self._place / LOG

    def describe(self) -> None:
        """run.json goes first, to account for the other files."""
        assert self._info is not None
        write_info(
            self._place, self._info.but(files=sorted(written(self._place) | {*SEARCH_FILES, *logs_of(self._study)}))
        )
        write_text(self._place / STUDY, text.dump(self._study))

    def write_convergence(self, table: pd.DataFrame) -> None:
        write_table(self._place / CONVERGENCE, table, index=False)

    def may_show(self, evaluations: int) -> bool:
        """Whether an interrupted search may write its results: only over none, or over fewer of its own."""
        further = self.resumed == self._folder and evaluations > (self._old.evaluations if self._old else 0)
        return self._place == self._folder or further
