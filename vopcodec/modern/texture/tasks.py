"""Work on VOPs, which waits for the work on others. The results do not depend on the number of threads."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, Generic, Protocol, TypeVar

from vopcodec.base.threads import Threads

Result = TypeVar("Result", covariant=True)


class Task(Protocol[Result]):
    def result(self) -> Result: ...


class Done(Generic[Result]):
    def __init__(self, result: Result) -> None:
        self._result = result

    def result(self) -> Result:
        return self._result


class Deferred(Generic[Result]):
    """Work that is done only if its result is asked for. Until then, threads must not share it."""

    def __init__(self, work: Callable[..., Result], *arguments: Any) -> None:
        self._call: Callable[[], Result] = functools.partial(work, *arguments)

    def result(self) -> Result:
        self._call = Done(self._call()).result
        return self._call()


Start = Callable[..., Task[Any]]  # takes a function and its arguments


@contextlib.contextmanager
def task_starter(threads: int) -> Iterator[Start]:
    """Tasks begin in order, so each may wait for earlier ones. None outlives the context."""
    if threads == 1:
        yield lambda work, *arguments: Done(work(*arguments))
        return
    pool = Threads(threads)
    try:
        yield pool.submit
    except BaseException:
        pool.shutdown(cancel_futures=True)
        raise
    pool.shutdown()
