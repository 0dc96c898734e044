"""The intra coders by name."""

import inspect
import re
from collections.abc import Callable
from typing import TypeVar

from vopcodec.base.errors import VopError
from vopcodec.intra.coder import CheckedCoder, IntraCoder
from vopcodec.intra.options import options_of, parse_options

DEFAULT_NAME = "dct"  # the classic profile's own coder, which lives in the macroblock syntax
CODERS: dict[str, type[IntraCoder]] = {}
_VALID_NAME = re.compile(r"[A-Za-z0-9][\w.-]{0,31}", re.ASCII)

Coder = TypeVar("Coder", bound=type[IntraCoder])


def _origin(coder: type) -> tuple[str, str]:
    return coder.__module__, coder.__qualname__


def register_intra_coder(name: str) -> Callable[[Coder], Coder]:
    """A class decorator that makes an `IntraCoder` available as ``intra_coder="NAME:key=value,..."``."""
    if not isinstance(name, str) or not _VALID_NAME.fullmatch(name):
        raise VopError(
            f'{name!r} cannot name an intra coder; write @register_intra_coder("NAME") '
            "with up to 32 letters, digits, dots, dashes and underscores"
        )

    def register(coder: Coder) -> Coder:
        if not (isinstance(coder, type) and issubclass(coder, IntraCoder)) or inspect.isabstract(coder):
            raise VopError(f"the intra coder {name} must be a subclass of IntraCoder with encode and decode")
        # A class may replace its own earlier self, as when a notebook's cell is run again.
        if name == DEFAULT_NAME or _origin(CODERS.get(name, coder)) != _origin(coder):
            raise VopError(f"there is already an intra coder named {name}; choose another name")
        options_of(coder)  # refuses options that could never be parsed
        coder.name = name
        CODERS[name] = coder
        return coder

    return register


def _known_names() -> str:
    return ", ".join([DEFAULT_NAME, *CODERS])


def create_intra_coder(specification: str) -> IntraCoder:
    """The coder that `NAME` or `NAME:key=value,...` asks for."""
    name, _, options = specification.partition(":")
    if name == DEFAULT_NAME:
        raise VopError(f"the intra coder {name} takes no options; write plain {name}, and set --qp")
    if name not in CODERS:
        raise VopError(
            f"there is no intra coder {name!r}; choose one of {_known_names()}, or load yours with --plugin"
        )
    return CheckedCoder(CODERS[name](**parse_options(name, options_of(CODERS[name]), options)))


def intra_decoder(name: str) -> IntraCoder:
    """The coder that a stream names."""
    if name not in CODERS:
        raise VopError(
            f"the stream needs the intra coder {name!r}, which is not among {_known_names()}; "
            "load the file that registers it with --plugin FILE.py (in Python, import it)"
        )
    return CheckedCoder(CODERS[name]())
