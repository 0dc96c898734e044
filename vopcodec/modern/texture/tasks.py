"""Work on VOPs, which waits for the work on others. The results do not depend on the number of threads."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from vopcodec.base.threads import Threads

Result = TypeVar("Result", covariant=True)


class Task(Protocol[Result]):
    def result(self) -> Result: ...


Awaited = Sequence[Task[Any] | None]


class Done(Generic[Result]):
    def __init__(self, result: Result) -> None:
        self._result = result

    def result(self) -> Result:
        return self._result


class Deferred(Generic[Result]):
    """Work that is done only if its result is asked for. Until then, threads must not share it."""

    def __init__(self, work: Callable[..., Result], *arguments: Any, after: Awaited = ()) -> None:
        self._call: Callable[[], Result] = functools.partial(work, *arguments)

    def result(self) -> Result:
        self._call = Done(self._call()).result
        return self._call()


Start = Callable[..., Task[Any]]  # takes a function, its arguments, and `after`: the tasks that it waits for


def _at_once(work: Callable[..., Result], *arguments: Any, after: Awaited = ()) -> Task[Result]:
    return Done(work(*arguments))


class _Job(NamedTuple):
    call: Callable[[], Any]
    after: list[Future[Any]]
    outcome: Future[Any]


class _Board:
    """A thread that is free takes the first job that need not wait."""

    def __init__(self, pool: Threads) -> None:
        self._pool, self._changed = pool, threading.Condition()
        self._jobs: list[_Job] = []

    def start(self, work: Callable[..., Result], *arguments: Any, after: Awaited = ()) -> Task[Result]:
        job = _Job(functools.partial(work, *arguments), [t for t in after if isinstance(t, Future)], Future())
        with self._changed:
            self._jobs.append(job)
            self._changed.notify()
        self._pool.submit(self._run_one)
        return job.outcome

    def _first_ready(self) -> _Job | None:
        return next((job for job in self._jobs if all(task.done() for task in job.after)), None)

    def _run_one(self) -> None:
        with self._changed:
            while (job := self._first_ready()) is None:
                self._changed.wait()
            self._jobs.remove(job)
        try:
            job.outcome.set_result(job.call())
        except BaseException as error:
            job.outcome.set_exception(error)
        with self._changed:
            self._changed.notify_all()


@contextlib.contextmanager
def task_starter(threads: int) -> Iterator[Start]:
    """A task may wait only for earlier ones. None outlives the context."""
    if threads == 1:
        yield _at_once
        return
    pool = Threads(threads)
    try:
        yield _Board(pool).start
    except BaseException:
        pool.shutdown(cancel_futures=True)
        raise
    pool.shutdown()
