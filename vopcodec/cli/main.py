"""The command: its verbs, and the one place where a refusal becomes a message and an exit code."""

import functools
import io
import os
import signal
import sys
import warnings
from typing import Annotated, Any, NoReturn

import typer

from vopcodec.base.errors import VopError, VopWarning
from vopcodec.base.outputs import STANDARD_OUTPUT
from vopcodec.base.version import VERSION
from vopcodec.cli.bench import bench
from vopcodec.cli.coders import coders
from vopcodec.cli.common import note, say
from vopcodec.cli.decode import decode, info
from vopcodec.cli.demo import demo
from vopcodec.cli.edit import edit
from vopcodec.cli.encode import encode
from vopcodec.cli.flags import Verb
from vopcodec.cli.inspect import inspect
from vopcodec.cli.prepare import prepare
from vopcodec.cli.savings import savings
from vopcodec.cli.segment import segment
from vopcodec.compiler import cache

REFUSED, MISUSED, INTERRUPTED = 1, 2, 130
# Typer exports only this one of the errors of its parser, which is Click or its own copy of it.
_UsageError: Any = typer.BadParameter.__base__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _verb in (demo, encode, decode, edit, info, inspect, savings, segment, bench, coders, prepare):
    app.command(cls=Verb)(_verb)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"vopcodec {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """An MPEG-4-style object video codec: it codes the shape, motion and texture of masked clips."""


def _announce_compiling() -> None:
    note("compiling the codec for this machine; this takes up to a minute, and only the first time")


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(message)


def _interrupt(*_: Any) -> NoReturn:
    raise KeyboardInterrupt


def _fail(message: object, code: int = REFUSED) -> NoReturn:
    first, *listed = f"error: {message}".split("\n  ")
    say(first, *(f"  {line}" for line in listed), beside=[STANDARD_OUTPUT])
    sys.exit(code)


def main() -> None:
    # One process a core does more than idle BLAS threads, and starts sooner.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal cannot show
    cache.on_compile = functools.cache(_announce_compiling)
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", VopWarning)
    # joblib says this when it renews an idle worker that has grown. No job is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    signal.signal(signal.SIGTERM, _interrupt)  # so that partial files are cleared away
    try:
        code = app(None if sys.argv[1:] else ["--help"], prog_name="vopcodec", standalone_mode=False)
        sys.exit(code if sys.argv[1:] else MISUSED)
    except _UsageError as error:
        command = error.ctx.command_path if error.ctx else "vopcodec"
        _fail(f"{error.format_message().rstrip('.')}; see {command} --help", MISUSED)
    except VopError as error:
        _fail(error)
    except OSError as error:
        _fail(f"{error.filename or 'a file'}: {error.strerror or error}; check the path and its permissions")
    except MemoryError:
        _fail("there is not enough memory; use fewer --jobs, a smaller --gop or smaller frames")
    except KeyboardInterrupt:
        _fail("interrupted", INTERRUPTED)
