"""What all verbs share: plugins, notes and progress bars."""

import runpy
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from vopcodec.base.errors import VopError


def note(message: object) -> None:
    print(f"note: {message}", file=sys.stderr)


def load_plugins(paths: list[str] | None) -> list[str] | None:
    for path in paths or ():
        if not Path(path).is_file():
            raise VopError(f"the plugin {path} is not there; give --plugin a Python file")
        try:
            runpy.run_path(path)
        except VopError:
            raise
        except Exception as error:
            raise VopError(f"the plugin {path} failed with {error!r}; mend it") from error
    return paths


Plugin = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", callback=load_plugins, help="Load your own paddings and intra coders."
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


def refuse_same_file(inputs: list[str | None], outputs: list[str | None]) -> None:
    taken = {Path(path).resolve() for path in inputs if path not in (None, "-") and path}
    for path in outputs:
        if path and path != "-":
            if Path(path).resolve() in taken:
                raise VopError(
                    f"{path} is named twice, and would be overwritten; give each output a name of its own"
                )
            taken.add(Path(path).resolve())
