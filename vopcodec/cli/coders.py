"""The `coders` verb."""

import inspect
import re

import typer

from vopcodec.cli.common import Plugin
from vopcodec.intra.options import LIST_SEPARATOR, Option, options_of
from vopcodec.intra.registry import CODERS, DEFAULT_NAME


def _option_line(option: Option, docstring: str) -> str:
    described = re.search(rf"^{option.name}: (.*)", docstring, re.MULTILINE)
    values = option.default if isinstance(option.default, tuple) else (option.default,)
    default = "" if option.default in (None, ()) else f" (default {LIST_SEPARATOR.join(map(str, values))})"
    usage = f"{option.name}={option.form}"
    return f"    {usage:<27} {described[1] if described else ''}{default}".rstrip()


def coders(plugin: Plugin = None) -> None:
    """List the intra coders and their options, for --intra-coder NAME:key=value,..."""
    typer.echo(f"{DEFAULT_NAME}: MPEG-4's own 8x8 DCT, and the default. It follows --qp and has no options.")
    for name, coder in CODERS.items():
        docstring = inspect.cleandoc(coder.__doc__ or "")
        summary = docstring.partition("\n")[0]
        typer.echo(f"\n{name}: {summary}")
        for option in options_of(coder).values():
            typer.echo(_option_line(option, docstring))
