"""What a user may ask of an edit. A field here is a flag of `edit`, a keyword and their check."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Annotated, Any

from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_ID, MAX_SIDE
from vopcodec.base.options import Option, Several, Switch, Values, Whole
from vopcodec.jobs.decode_options import FRAMES, Budgeted

if TYPE_CHECKING:
    from vopcodec.stream.byte_source import StreamLike

_IDS = Several(Whole("ID", 0, MAX_ID))


class _Offset(Values):
    def check(self, name: str, value: Any) -> tuple[int, int]:
        try:
            across, down = (
                map(int, value.split(",")) if isinstance(value, str) else map(operator.index, value)
            )
        except (TypeError, ValueError):
            across = down = MAX_SIDE + 1
        if max(abs(across), abs(down)) > MAX_SIDE:
            raise VopError(
                f"--move is {value!r:.40}; it must be two whole numbers DX,DY, right and down, "
                f"of at most {MAX_SIDE} pixels"
            )
        return across, down


@dataclass(frozen=True, kw_only=True)
class EditOptions(Budgeted):
    object: Annotated[int | Sequence[int], Option(_IDS, "Keep only this object; 0 is the background.")] = ()
    drop: Annotated[int | Sequence[int], Option(_IDS, "Take this object out.")] = ()
    frames: Annotated[Any, FRAMES] = None
    stack: Annotated[bool, Option(Switch(), "Lay each later stream over the earlier ones.")] = False
    move: Annotated[
        tuple[int, int] | None, Option(_Offset("DX,DY"), "With --stack: shift the later streams' objects.")
    ] = None

    def apply(self, streams: Sequence["StreamLike"], file: IO[bytes]) -> None:
        from vopcodec.stream.editing import Edit, edit_streams  # Numba is slow to load

        keep, drop = (_IDS.check("object", ids) for ids in (self.object, self.drop))
        edit_streams(streams, file, Edit(keep, drop, self.frames, self.stack, self.move), self.budget)
