"""Run a data set's jobs, and leave out those whose results still stand."""

import functools
import hashlib
import os
import shutil
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from vopcodec.base.errors import VopError, notify
from vopcodec.base.outputs import explaining_write_errors
from vopcodec.base.version import VERSION
from vopcodec.jobs.journal import Journal, fingerprint
from vopcodec.jobs.workers import Job, Outcome, Workers
from vopcodec.media.naming import listing


def _clear_partial_outputs(folders: set[Path]) -> None:
    """A run that was killed could not remove its own."""
    for path in (path for folder in folders for path in folder.glob(".partial-????????*")):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def _refuse_overwriting(jobs: Sequence[Job]) -> None:
    """One job's output may be another's input. Each job guards its own."""
    inputs = {os.path.realpath(path) for job in jobs for path in job.inputs}
    for path in (path for job in jobs for path in job.outputs):
        if os.path.realpath(path) in inputs:
            raise VopError(f"{path} is an input, and would be overwritten; write to another folder")


class Batch:
    """Making one reads every input, to see what has changed since the journal in `folder` was written."""

    def __init__(self, jobs: Sequence[Job], folder: Path, workers: Workers) -> None:
        _refuse_overwriting(jobs)
        self._folder, self._workers = folder, workers
        self._contents = functools.cache(fingerprint)
        self._recipes = {job.name: self._recipe(job) for job in jobs}
        self._journal = Journal(folder)
        self.waiting = {job.name: job for job in jobs if not self._still_stands(job)}
        kept = [job.name for job in jobs if job.name not in self.waiting]
        self.results: dict[str, Any] = {name: self._journal.entries[name]["result"] for name in kept}
        self.kept = len(kept)
        self.failures: dict[str, str] = {}
        if stale := [name for name in self.waiting if name in self._journal.entries]:
            notify(f"done again, since settings, inputs or outputs have changed: {listing(stale)}")

    def _recipe(self, job: Job) -> str:
        """All that decides a result. Where the files lie does not, so a data set may move."""
        settings = [value.suffix if isinstance(value, Path) else value for value in job.arguments]
        contents = (self._contents(job.inputs), self._contents(self._workers.plugins))
        names = [path.name for path in job.inputs]  # a raw file's name gives its size and rate
        parts = (VERSION, job.function.__name__, settings, names, contents)
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def _still_stands(self, job: Job) -> bool:
        entry = self._journal.entries.get(job.name, {})
        return entry.get("recipe") == self._recipes[job.name] and entry["outputs"] == fingerprint(job.outputs)

    def _record(self, job: Job, outcome: Outcome) -> None:
        if outcome.failure is None:
            self.results[job.name] = outcome.result
            self._journal.add(job.name, self._recipes[job.name], fingerprint(job.outputs), outcome.result)
        else:
            older = "".join(f" ({path} is from an earlier run)" for path in job.outputs if path.exists())
            self.failures[job.name] = outcome.failure + older

    def run(self, advance: Callable[[], None]) -> None:
        """Fill `results` and `failures`. `advance` is called as each waiting job ends."""
        folders = {self._folder, *(path.parent for job in self.waiting.values() for path in job.outputs)}
        for folder in folders:
            with explaining_write_errors(folder):
                folder.mkdir(parents=True, exist_ok=True)
        _clear_partial_outputs(folders)
        noted: dict[str, dict[str, None]] = defaultdict(dict)  # one line for a note that many clips share
        for outcome in self._workers.outcomes(list(self.waiting.values())):
            job = self.waiting[outcome.name]
            self._record(job, outcome)
            for note in outcome.notes:
                noted[note.replace(f"{job.inputs[0]} ", "the input ")][job.clip or job.name] = None
            advance()
        for note, names in noted.items():
            notify(f"{listing(list(names))}: {note}")
