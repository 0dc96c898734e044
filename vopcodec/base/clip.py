"""A clip as it flows between files and the codec: one format, then one picture at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from vopcodec.base.arrays import Array
from vopcodec.base.colour import Colour
from vopcodec.base.limits import check_frame_size
from vopcodec.base.samples import SampleFormat
from vopcodec.base.video import DEFAULT_FPS, Frame
from vopcodec.base.vop import Shape

Facts: TypeAlias = Mapping[str, Any]  # what JSON can hold
Layers: TypeAlias = Mapping[int, Shape]  # by id, of the objects that have pixels; they may overlap

THE_FRAME = 0  # among a picture's facts, the key of those that are about no object
MASK_DTYPES = ("bool", "uint8", "uint16")
WIDE_DTYPES = ("uint32", "int64")  # for ids above 65,535
CHROMA_SITINGS = ("centre", "left", "top-left")
_COLOUR, _GREY = SampleFormat("420"), SampleFormat("grey")


@dataclass(frozen=True)
class MaskFormat:
    dtype: str = "uint8"  # of MASK_DTYPES or WIDE_DTYPES; with layers, that of their flat label map
    grey_alpha: bool = False  # the values are one object's opacity, not ids
    palette: bytes | None = None  # red, green and blue for ids 0, 1, 2...
    ignored: tuple[int, ...] = ()  # values that are no objects: kept in the mask, given no texture
    layered: bool = False  # objects may overlap, so pictures have `layers`


@dataclass(frozen=True)
class ClipFormat:
    width: int
    height: int
    fps: Fraction = DEFAULT_FPS
    planes: int = 3  # 3 for colour, 1 for grey, 0 for masks alone
    colour: Colour = field(default_factory=Colour)
    pixel_aspect: Fraction = Fraction(1)
    chroma_siting: str = "centre"  # one of CHROMA_SITINGS; carried along, never resampled
    mask: MaskFormat | None = None
    metadata: Facts = field(default_factory=dict, hash=False)
    objects: Mapping[int, Facts] = field(default_factory=dict, hash=False)  # an id here needs no pixels
    kept_samples: SampleFormat | None = None  # unless they are 8-bit grey or 4:2:0

    def __post_init__(self) -> None:
        check_frame_size(self.width, self.height)

    @property
    def samples(self) -> SampleFormat:
        return self.kept_samples or (_COLOUR if self.planes == 3 else _GREY)

    @property
    def grey_alpha(self) -> bool:
        return self.mask is not None and self.mask.grey_alpha


class Picture(NamedTuple):
    """One instant of a clip. Names are file names without folder and extension.

    A layered clip is encoded from `layers`, and needs no `mask`.
    """

    frame: Frame | None
    mask: Array | None
    name: str | None = None
    mask_name: str | None = None
    layers: Layers | None = None
    facts: Mapping[int, Facts] | None = None  # by id or THE_FRAME; an id here needs no pixels
