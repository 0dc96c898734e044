"""Flags made from declared options, and the rules that hold for the flags of every verb."""

import contextvars
import functools
import inspect
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any, get_args, get_origin

import typer
from typer.core import TyperCommand

from vopcodec.base.options import Option, Several, Switch, flag, options_of
from vopcodec.base.outputs import protect
from vopcodec.cli.common import note


@dataclass(frozen=True)
class Shown:
    """For `Annotated[GROUP, Shown(...)]`: the group's place in --help, and options that a verb lacks."""

    panel: str | None = None
    without: tuple[str, ...] = ()


def _as_flag(name: str, option: Option, default: Any, panel: str | None) -> inspect.Parameter:
    spelling, text, absent = flag(name), option.help, None
    kind: Any = str | None
    if isinstance(option.values, Switch):
        kind, absent = bool, default
        spelling += f"/{flag(f'no_{name}')}" if default else ""
    elif isinstance(option.values, Several):
        text, kind = f"{text} May be repeated.", list[str] | None
    elif default is not None and "Default" not in str(text):
        text = f"{text} Default: {default}."
    panel = option.panel or (option.profile and f"{option.profile.capitalize()} profile") or panel
    shown = typer.Option(spelling, metavar=option.values.metavar or None, help=text, rich_help_panel=panel)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=absent, annotation=Annotated[kind, shown]
    )


def with_groups(verb: Callable[..., None]) -> Callable[..., None]:
    """Turn each parameter that is a dataclass of options into their flags. The verb gets it checked."""
    parameters, groups = [], {}
    for parameter in inspect.signature(verb).parameters.values():
        kind = parameter.annotation
        group, shown, *_ = get_args(kind) if get_origin(kind) is Annotated else (kind, Shown())
        if not (isinstance(group, type) and is_dataclass(group)):
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
            continue
        declared = options_of(group)
        names = [name for name, (option, _) in declared.items() if option.help and name not in shown.without]
        groups[parameter.name] = group, {name: declared[name][0].values for name in names}
        parameters += [_as_flag(name, *declared[name], shown.panel) for name in names]

    @functools.wraps(verb)
    def run(**flags: Any) -> None:
        made = {}
        for parameter, (group, options) in groups.items():
            texts = {name: flags.pop(name) for name in options}
            given = {
                name: options[name].parse(text) for name, text in texts.items() if text not in (None, [])
            }
            made[parameter] = group(**given)
        verb(**flags, **made)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


class Verb(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for parameter, times in Counter(given).items():
            is_switch = getattr(parameter, "is_flag", False)
            if times > 1 and not parameter.multiple and (parameter.secondary_opts or not is_switch):
                last = "" if is_switch else f", {values[parameter.name]},"
                note(f"{parameter.opts[0]} is given {times} times; only the last{last} counts")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        context = contextvars.copy_context()  # so that the verb's inputs are protected only while it runs
        context.run(protect, ctx.params.get("plugin") or ())
        return context.run(super().invoke, ctx)
