"""Give a function the arguments of a dataclass, so that editors and `help` show each declared option."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar, get_args, get_origin

from vopcodec.base.errors import VopError

Arguments = ParamSpec("Arguments")
Call = TypeVar("Call")
Owner = TypeVar("Owner")
Result = TypeVar("Result")


def _shown(parameter: inspect.Parameter) -> inspect.Parameter:
    kind = parameter.annotation
    return parameter.replace(annotation=get_args(kind)[0]) if get_origin(kind) is Annotated else parameter


def _gathering(call: Callable[..., Any], function: Callable[..., Any]) -> Any:
    """`function`'s last parameter is made from all the arguments that follow its others."""
    own = inspect.signature(function)
    kept, declared = list(own.parameters.values())[:-1], inspect.signature(call).parameters

    @functools.wraps(function)
    def gathered(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in declared:
                known = (key for key, each in declared.items() if each.kind is each.KEYWORD_ONLY)
                raise VopError(f"there is no setting {name!r}; the settings are {', '.join(known)}")
        return function(*arguments[: len(kept)], call(*arguments[len(kept) :], **keywords))

    shown = [*kept, *map(_shown, declared.values())]
    gathered.__signature__ = own.replace(parameters=shown)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in shown[len(kept) :]}
    gathered.__annotations__["return"] = own.return_annotation
    del gathered.__wrapped__
    return gathered


def called_as(
    call: Callable[Arguments, Call],
) -> Callable[[Callable[[Call], Result]], Callable[Arguments, Result]]:
    return functools.partial(_gathering, call)


def method_called_as(
    call: Callable[Arguments, Call],
) -> Callable[[Callable[[Owner, Call], None]], Callable[Concatenate[Owner, Arguments], None]]:
    return functools.partial(_gathering, call)
