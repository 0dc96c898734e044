"""What all verbs share: plugins, notes and progress bars."""

import os
import runpy
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from vopcodec.base.errors import VopError
from vopcodec.base.outputs import STANDARD_OUTPUT, PathLike, is_standard_output, protect
from vopcodec.base.text import printable


def note(message: object) -> None:
    say(f"note: {message}", beside=[STANDARD_OUTPUT])


def say(*lines: str, beside: Iterable[str | None] = ()) -> None:
    """Print lines that may hold names: to standard error, if an output `beside` them is standard output."""
    taken = any(map(is_standard_output, beside))
    print("\n".join(map(printable, lines)), file=sys.stderr if taken else sys.stdout, flush=True)


def load_plugins(paths: list[str] | None) -> list[str]:
    for path in paths or ():
        if not Path(path).is_file():
            raise VopError(f"the plugin {path} is not there; give --plugin a Python file")
        try:
            runpy.run_path(path)
        except VopError:
            raise
        except Exception as error:
            raise VopError(f"the plugin {path} failed with {error!r}; mend it") from error
    return paths or []


Plugin = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", callback=load_plugins, help="Load your own paddings and coders."
    ),
]


@contextmanager
def progress(description: str, total: int | None) -> Iterator[Callable[[], None]]:
    """Give a function to call after each step. The bar shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)


def refuse_same_file(
    inputs: Sequence[PathLike | None], outputs: Sequence[str | None], trees: bool = False
) -> None:
    """Before any work. The inputs are also protected from whatever else the verb comes to write."""
    protect(() if trees else inputs)  # a tree may hold its outputs, so each job guards its own files
    if sum(map(is_standard_output, outputs)) > 1:
        raise VopError("two outputs would be mixed on standard output; send one of them to a file")
    taken = {os.path.realpath(path) for path in inputs if path and path != STANDARD_OUTPUT}
    for path in outputs:
        if path and path not in (STANDARD_OUTPUT, os.devnull):
            if os.path.realpath(path) in taken:
                raise VopError(
                    f"{path} is named twice, and would be overwritten; give each output a name of its own"
                )
            taken.add(os.path.realpath(path))
