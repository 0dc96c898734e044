"""What a decoder must know of a whole stream."""

from dataclasses import dataclass, replace

from vopcodec.base.clip import WIDE_DTYPES, ClipFormat
from vopcodec.base.colour import RGB, Colour
from vopcodec.stream.profiles.interface import Profile

BACKGROUND = 0  # the label of what no object covers, or else of the whole frame
GREY_OBJECT = 1  # the id of the one object that grey alpha describes


@dataclass(frozen=True)
class StreamHeader:
    format: ClipFormat
    profile: Profile
    has_background: bool = False
    whole_picture: bool = False  # the background is the whole frame, and objects have no texture
    is_mixed: bool = False  # an edit has put together groups or objects that were coded apart

    @property
    def frame_size(self) -> tuple[int, int]:
        return self.format.width, self.format.height

    @property
    def is_layered(self) -> bool:
        return self.format.mask is not None and self.format.mask.layered

    @property
    def has_wide_ids(self) -> bool:
        return self.format.mask is not None and self.format.mask.dtype in WIDE_DTYPES

    @property
    def lists_sheets(self) -> bool:
        """Whether groups have the long form. Otherwise each is one plain sheet."""
        return self.is_mixed or self.is_layered or self.has_wide_ids

    @property
    def has_label_map(self) -> bool:
        """Whether the masks of all objects are coded together, ahead of the texture."""
        together = self.is_layered or self.whole_picture or not self.profile.codes_shape
        return together and self.format.mask is not None

    @property
    def is_opaque(self) -> bool:
        return self.has_background or self.format.mask is None

    def is_object(self, object_id: int) -> bool:
        mask = self.format.mask
        return object_id != BACKGROUND and mask is not None and object_id not in mask.ignored

    def has_texture(self, object_id: int) -> bool:
        """Grey alpha is texture too, even without a picture."""
        has_planes = self.format.planes > 0 or self.format.grey_alpha
        return has_planes and (
            object_id == BACKGROUND or (self.is_object(object_id) and not self.whole_picture)
        )

    def bare(self) -> "StreamHeader":
        """Without what has no bearing on how a sheet is decoded."""
        clip = self.format
        mask = None if clip.mask is None else replace(clip.mask, palette=None)
        colour = Colour(RGB) if clip.samples.is_rgb else Colour()
        needed = ClipFormat(
            clip.width,
            clip.height,
            planes=clip.planes,
            colour=colour,
            mask=mask,
            kept_samples=clip.kept_samples,
        )
        return replace(self, format=needed, is_mixed=False)
