"""A clip as it flows between files and the codec: one format, then one picture at a time."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from vopcodec.base.arrays import Array
from vopcodec.base.colour import Colour
from vopcodec.base.limits import check_frame_size
from vopcodec.base.video import DEFAULT_FPS, Frame

MASK_DTYPES = ("bool", "uint8", "uint16")
CHROMA_SITINGS = ("centre", "left", "top-left")


@dataclass(frozen=True)
class MaskFormat:
    dtype: str = "uint8"  # one of MASK_DTYPES
    grey_alpha: bool = False  # the values are one object's opacity, not ids
    palette: bytes | None = None  # red, green and blue for ids 0, 1, 2...
    ignored: tuple[int, ...] = ()  # values that are no objects: kept in the mask, given no texture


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

    def __post_init__(self) -> None:
        check_frame_size(self.width, self.height)

    @property
    def grey_alpha(self) -> bool:
        return self.mask is not None and self.mask.grey_alpha


class Picture(NamedTuple):
    """One instant of a clip. Names are file names without folder and extension."""

    frame: Frame | None
    mask: Array | None
    name: str | None = None
    mask_name: str | None = None
