"""Run jobs here, in joblib's processes or on a Dask cluster. A job's failure is its outcome, not an error."""

import contextvars
import functools
import os
import runpy
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import joblib

from vopcodec.base.errors import VopError, VopWarning, notify
from vopcodec.base.outputs import protect
from vopcodec.jobs.journal import fingerprint

_CONNECT_SECONDS = 15
_WATCH_SECONDS = 0.2
_plugin_lock = threading.Lock()
_this_thread = threading.local()


class Job(NamedTuple):
    """`function(*arguments)` gives a result that JSON can hold. Paths are absolute, for the workers' sake."""

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    inputs: tuple[Path, ...]
    outputs: tuple[Path, ...] = ()
    clip: str | None = None  # what its notes are about, where several jobs share a clip


class Outcome(NamedTuple):
    name: str
    result: Any = None
    failure: str | None = None
    notes: Sequence[str] = ()


class _NoteTaker:
    """Stands in for `warnings.showwarning`, since `catch_warnings` cannot serve a Dask worker's threads."""

    def __init__(self) -> None:
        self._show = warnings.showwarning

    def __call__(self, message: Any, category: type[Warning], *place: Any) -> None:
        notes = getattr(_this_thread, "notes", None)
        if notes is not None and issubclass(category, VopWarning):
            notes.append(str(message))
        else:
            self._show(message, category, *place)


@functools.cache
def _load_plugin(path: Path, _contents: str) -> None:
    """A worker may outlive a run, so a plugin that has changed is loaded again."""
    runpy.run_path(str(path))


def _attempt(job: Job, plugins: Sequence[Path]) -> Outcome:
    if not isinstance(warnings.showwarning, _NoteTaker):
        warnings.showwarning = _NoteTaker()  # type: ignore[assignment]
        warnings.simplefilter("always", VopWarning)
    notes: list[str] = []
    _this_thread.notes = notes
    try:
        with _plugin_lock:
            for path in plugins:
                _load_plugin(path, fingerprint([path]))
        context = contextvars.copy_context()
        context.run(protect, (*job.inputs, *plugins))
        return Outcome(job.name, context.run(job.function, *job.arguments), notes=notes)
    except Exception as error:
        cause = str(error) if isinstance(error, VopError | OSError) else repr(error)
        return Outcome(job.name, failure=cause, notes=notes)
    finally:
        _this_thread.notes = None


def _end_with_parent(parent: int) -> None:
    """A parent that is killed cannot stop its workers. The next run clears away what they were writing."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan's parent does not change
        threading.Thread(target=watch, daemon=True).start()


@dataclass(frozen=True)
class Workers:
    count: int = 1
    scheduler: str | None = None
    plugins: tuple[Path, ...] = ()  # this process has loaded them already

    def __post_init__(self) -> None:
        if self.scheduler is not None and self.count != 1:
            raise VopError("the cluster decides how many jobs run at a time; leave out --jobs")

    def outcomes(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """In the order in which the jobs end."""
        if self.scheduler is not None and jobs:
            return self._on_cluster(jobs)
        if min(self.count, len(jobs)) > 1:
            return self._in_processes(jobs)
        return self._here(jobs)

    def _here(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        for job in jobs:
            with warnings.catch_warnings():  # gives the caller's own handling back
                outcome = _attempt(job, ())
            yield outcome

    def _in_processes(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """A dying worker takes all running jobs with it. The first then runs alone, to find the culprit."""
        waiting, alone = {job.name: job for job in jobs}, False
        while waiting:
            chosen = list(waiting.values())[: 1 if alone else None]
            pool = joblib.Parallel(
                min(self.count, len(jobs)),
                return_as="generator_unordered",
                batch_size=1,
                initializer=_end_with_parent,
                initargs=(os.getpid(),),
            )
            try:
                for outcome in pool(joblib.delayed(_attempt)(job, self.plugins) for job in chosen):
                    del waiting[outcome.name]
                    yield outcome
                alone = False
            except BrokenProcessPool:
                if alone:
                    name = waiting.pop(chosen[0].name).name
                    yield Outcome(name, failure="its process died, perhaps for want of memory")
                alone = not alone

    def _on_cluster(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        try:
            from distributed import Client, as_completed
        except ImportError as error:
            raise VopError(
                "--scheduler needs Dask; install it with: pip install 'dask[distributed]'"
            ) from error
        try:
            client = Client(self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise VopError(
                f"no Dask scheduler answers at {self.scheduler} ({error}); give the address that it printed"
            ) from error
        with client:
            if not client.nthreads():
                notify(f"the cluster at {self.scheduler} has no workers yet; the jobs wait for one")
            names = {
                client.submit(functools.partial(_attempt, job, self.plugins), pure=False): job.name
                for job in jobs
            }
            for future in as_completed(names, loop=client.loop):
                try:
                    yield future.result()
                except Exception as error:
                    yield Outcome(names[future], failure=f"the cluster could not run it: {error!r}")
