"""What the stream layer tells the texture coder."""

from typing import NamedTuple

from vopcodec.base.modern_tools import ModernTool


class TextureHeader(NamedTuple):
    """What both sides know. `planes` is 1 or 3; with `grey_alpha` a full-size plane follows them."""

    width: int
    height: int
    planes: int
    grey_alpha: bool
    tools: ModernTool

    @property
    def shifts(self) -> tuple[int, ...]:
        """For each plane, 1 if it has half the size."""
        return (0, 1, 1)[: self.planes] + (0,) * self.grey_alpha


class TextureSettings(NamedTuple):
    """The encoder's own choices."""

    qp: float
    alpha_qp: float
    preset: str
    search_range: int
