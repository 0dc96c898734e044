"""Work on several threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Threads(ThreadPoolExecutor):
    """Once Python is shutting down no thread may start, but an unclosed writer must still finish."""

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        try:
            return super().submit(work, *arguments, **keywords)
        except RuntimeError as error:
            if "interpreter shutdown" not in str(error):
                raise
        done: Future[Any] = Future()
        done.set_result(work(*arguments, **keywords))
        return done


def spread(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """No thread outlives the call, so a reader that is half way through a stream can be forked."""
    if threads == 1 or len(items) <= 1:
        return list(map(work, items))
    with Threads(threads) as pool:
        return list(pool.map(work, items))


def read_ahead(items: Iterator[Item], count: int) -> Iterator[Item]:
    """The same items and errors, from a thread that starts at once and keeps up to `count` ahead."""
    if not count:
        return items
    pool, end = Threads(1), object()
    coming = deque(pool.submit(next, items, end) for _ in range(count))

    def taken() -> Iterator[Item]:
        try:
            while (item := coming.popleft().result()) is not end:
                coming.append(pool.submit(next, items, end))
                yield item
        finally:
            pool.shutdown(wait=False, cancel_futures=True)  # the collector may run this on that very thread

    return taken()
