"""What a caller says about arrays, which they cannot say themselves."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Any

import numpy as np

from vopcodec.base.clip import THE_FRAME, ClipFormat, Facts, MaskFormat, Picture
from vopcodec.base.colour import Colour
from vopcodec.base.errors import VopError, notify
from vopcodec.base.facts import checked_facts
from vopcodec.base.options import Option, Several, Switch, check_options
from vopcodec.base.settings import OBJECT_ID
from vopcodec.base.video import DEFAULT_FPS, as_fraction


def _as_palette(palette: Any) -> bytes:
    with suppress(TypeError, ValueError):
        values = np.ravel(list(palette))
        if values.dtype.kind in "iu" and len(values) % 3 == 0 and 0 <= values.min() <= values.max() <= 255:
            return values.astype(np.uint8).tobytes()
    raise VopError("a palette is red, green and blue from 0 to 255 for each id in turn")


def as_ids(ids: Any) -> tuple[int, ...]:
    try:
        checked = tuple(OBJECT_ID.check("ids", each) for each in ids)
    except (TypeError, VopError):
        checked = None
    if checked is None or len(set(checked)) != len(checked):
        raise VopError(f"ids is {ids!r:.60}; it must be a list of different whole numbers from 1 up")
    return checked


def facts_by_id(value: Any, name: str, lowest: int = 1) -> dict[int, Facts]:
    """An id may be text, as it is after a trip through JSON."""
    if not isinstance(value, Mapping):
        raise VopError(f'{name} is {value!r:.40}; it must be a dict by id, such as {{7: {{"score": 1}}}}')
    checked: dict[int, Facts] = {}
    for key, facts in value.items():
        key = int(key) if isinstance(key, str) and key.isdecimal() and len(key) < 20 else key
        if not isinstance(key, int | np.integer) or not lowest <= key <= OBJECT_ID.high:
            whole = f", or {THE_FRAME} for the frame itself" * (lowest == THE_FRAME)
            raise VopError(f"{name} has the key {key!r:.40}; its keys must be objects' ids{whole}")
        checked[int(key)] = checked_facts(facts, f"{name}[{key}]")
    return checked


@dataclass(frozen=True, kw_only=True)
class Description:
    fps: Fraction | float | str | None = None
    pixel_aspect: Fraction | float | str | None = None
    grey_alpha: Annotated[bool, Option(Switch(), None)] = False
    ignore_label: Annotated[int | Sequence[int], Option(Several(OBJECT_ID), None)] = ()
    palette: bytes | Sequence[int] | None = None
    ids: Sequence[int] | None = None  # of the layers
    objects: Mapping[int, Facts] | None = None
    metadata: Facts | None = None

    def __post_init__(self) -> None:
        parsers: dict[str, Callable[[Any], Any]] = {
            "fps": lambda fps: as_fraction(fps, "fps"),
            "pixel_aspect": lambda aspect: as_fraction(aspect, "pixel_aspect"),
            "palette": _as_palette,
            "ids": as_ids,
            "objects": lambda objects: facts_by_id(objects, "objects"),
            "metadata": lambda metadata: checked_facts(metadata, "metadata"),
        }
        for name, parse in parsers.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, parse(getattr(self, name)))
        check_options(self)

    def _mask_format(self, first: Picture) -> MaskFormat | None:
        if first.mask is None and first.layers is None:
            if self.grey_alpha:
                raise VopError("grey_alpha needs masks that hold the alpha; give them, or leave it out")
            if self.objects or self.ids:
                raise VopError("ids and objects describe masks; give those, or leave them out")
            for name in ("ignore_label", "palette"):
                if getattr(self, name):
                    notify(f"{name} has no effect without masks")
            return None
        dtype = "int64" if first.mask is None else first.mask.dtype.name  # a reader narrows that of layers
        ignored = tuple(np.unique(np.array(self.ignore_label, np.int64)).tolist())
        if self.grey_alpha and first.mask is None:
            raise VopError("grey alpha is one object, and layers are several; leave out grey_alpha")
        if self.grey_alpha and (dtype != "uint8" or ignored):
            raise VopError(
                "grey alpha is uint8 opacity from 0 to 255, with no labels to ignore; convert the masks"
            )
        palette = None if self.palette is None else bytes(self.palette)
        return MaskFormat(dtype, self.grey_alpha, palette, ignored, layered=first.mask is None)

    def clip_format(self, first: Picture, size: tuple[int, int], ids: Sequence[int]) -> ClipFormat:
        """`size` is (rows, columns). The layers' `ids` are listed, so that an empty one comes back too."""
        frame = first.frame
        return ClipFormat(
            size[1],
            size[0],
            DEFAULT_FPS if self.fps is None else Fraction(self.fps),
            planes=0 if frame is None else 1 if frame.u is None else 3,
            colour=Colour() if frame is None else frame.colour,
            pixel_aspect=Fraction(self.pixel_aspect or 1),
            mask=self._mask_format(first),
            metadata=self.metadata or {},
            objects={**{key: {} for key in ids}, **(self.objects or {})},
            kept_samples=None if frame is None or frame.samples.is_reduced else frame.samples,
        )
