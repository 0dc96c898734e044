"""Compiling on a thread of its own, so that Ctrl-C is answered: one call into LLVM can take a minute."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

_NAME = "vopcodec-compiler"
_GLANCE_SECONDS = 0.1


def is_busy() -> bool:
    """Whether a compilation is still running, perhaps with no one waiting for it."""
    return any(thread.name == _NAME for thread in threading.enumerate())


def _interruption() -> BaseException | None:
    """The Ctrl-C that the main thread is clearing up after, if any."""
    error: object = sys._current_exceptions().get(threading.main_thread().ident or 0)
    error = error[1] if isinstance(error, tuple) else error  # a tuple before Python 3.12
    return error if isinstance(error, KeyboardInterrupt) else None


def run(work: Callable[[], None]) -> None:
    """Do the work and wait for it. After Ctrl-C it goes on alone, and does not keep the process alive."""
    outcome: Future[None] = Future()

    def attempt() -> None:
        try:
            work()
            outcome.set_result(None)
        except BaseException as error:
            outcome.set_exception(error)

    if sys.is_finalizing():
        return work()
    earlier = _interruption()
    thread = threading.Thread(target=attempt, name=_NAME, daemon=True)
    try:
        thread.start()
    except RuntimeError:  # Python is ending, or may have no more threads
        return work()
    while not wait([outcome], _GLANCE_SECONDS).done:
        # Signals reach only the main thread, which then waits for its workers: so they give up too.
        if _interruption() not in (None, earlier):
            raise KeyboardInterrupt
    thread.join()
    return outcome.result()
