"""What a decoder must know of a whole stream."""

from dataclasses import dataclass

from vopcodec.base.clip import ClipFormat
from vopcodec.base.modern_tools import ModernTool
from vopcodec.classic.layer import BINARY, GIVEN, GREY, PLAIN_DCT, RECTANGULAR, SHAPE_ONLY, Layer

BACKGROUND = 0  # the id of what no object covers; without masks, of the whole frame
GREY_OBJECT = 1  # the id of the one object that grey alpha describes


@dataclass(frozen=True)
class ClassicTools:
    transform: int = PLAIN_DCT
    mpeg_quantiser: bool = False
    intra_prediction: bool = True
    intra_coder: str | None = None


@dataclass(frozen=True)
class StreamHeader:
    format: ClipFormat
    tools: ClassicTools | ModernTool
    has_background: bool = False

    @property
    def profile(self) -> str:
        return "classic" if isinstance(self.tools, ClassicTools) else "modern"

    @property
    def frame_size(self) -> tuple[int, int]:
        return self.format.width, self.format.height

    @property
    def has_label_map(self) -> bool:
        """Whether the masks of all objects are coded together, ahead of the texture."""
        return self.profile == "modern" and self.format.mask is not None

    def is_object(self, label: int) -> bool:
        return label != BACKGROUND and self.format.mask is not None and label not in self.format.mask.ignored

    def has_texture(self, label: int) -> bool:
        """Grey alpha is texture too, even without a picture."""
        has_planes = self.format.planes > 0 or self.format.grey_alpha
        return has_planes and (label == BACKGROUND or self.is_object(label))

    def has_alpha(self, label: int) -> bool:
        return self.format.grey_alpha and label != BACKGROUND

    def has_payload(self, label: int) -> bool:
        return self.profile == "classic" or self.has_texture(label)

    def layer(self, label: int) -> Layer:
        assert isinstance(self.tools, ClassicTools)
        if not self.has_texture(label):
            return Layer(SHAPE_ONLY)
        if label == BACKGROUND:
            shape = RECTANGULAR if self.format.mask is None else GIVEN
        else:
            shape = GREY if self.format.grey_alpha else BINARY
        return Layer(shape, self.tools.transform, self.tools.mpeg_quantiser, self.tools.intra_prediction)
