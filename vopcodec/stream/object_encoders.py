"""Make the encoder of one object, in either profile."""

from collections.abc import Callable
from dataclasses import dataclass

from vopcodec.base.paddings import MERGING_SUFFIX, PADDINGS
from vopcodec.base.settings import Settings
from vopcodec.base.vop import ObjectEncoder
from vopcodec.classic.choices.search import NO_LIMIT, SearchLimits
from vopcodec.classic.encoder import ClassicChoices, ClassicEncoder
from vopcodec.classic.framing import CompactFraming, Framing
from vopcodec.classic.macroblock import SIZE
from vopcodec.intra import create_intra_coder
from vopcodec.stream.header import BACKGROUND, ClassicTools, StreamHeader
from vopcodec.stream.m4v.vop_header import StandardFraming
from vopcodec.stream.plan import DEFAULT_PRESET, boundary_tool


@dataclass(frozen=True)
class Recipe:
    """How to code one group."""

    header: StreamHeader
    settings: Settings
    qp: float
    intra_bytes_per_pixel: float | None = None

    def quantisers(self, label: int) -> tuple[float, float]:
        """For texture and for alpha."""
        qp = self.settings.background if label == BACKGROUND and self.settings.background else self.qp
        return qp, self.settings.alpha_qp or qp


def _search_limits(recipe: Recipe) -> SearchLimits:
    if recipe.settings.container == "vop" or recipe.header.format.mask is not None:
        return SearchLimits(recipe.settings.search_range)
    # Other decoders disagree on what lies past the edge of a picture that ends within a macroblock.
    right, bottom = (side if side % SIZE else NO_LIMIT for side in recipe.header.frame_size)
    return SearchLimits(recipe.settings.search_range, right, bottom)


def _classic(recipe: Recipe, label: int, first_frame: int) -> ObjectEncoder:
    header, settings = recipe.header, recipe.settings
    layer, tool, coder = header.layer(label), boundary_tool(settings), settings.other_intra_coder
    padding = tool.removesuffix(MERGING_SUFFIX)
    choices = ClassicChoices(
        header.frame_size,
        header.format.planes == 3,
        *recipe.quantisers(label),
        limits=_search_limits(recipe),
        shape_error=settings.shape_error if header.is_object(label) else 0,
        fit=tool == "fit",
        padding=(padding, PADDINGS[padding]) if padding in PADDINGS else None,
        intra_coder=None if coder is None else create_intra_coder(coder),
        intra_bytes_per_pixel=recipe.intra_bytes_per_pixel,
    )
    framing: Framing
    if settings.container == "m4v":
        framing = StandardFraming(layer, header.format.fps, first_frame)
    else:
        framing = CompactFraming(layer, header.frame_size, own_intra=coder is None)
    return ClassicEncoder(layer, choices, framing)


def _modern(recipe: Recipe, label: int, _first_frame: int) -> ObjectEncoder:
    from vopcodec.modern.texture import TextureEncoder, TextureSettings
    from vopcodec.stream.modern_group import texture_header

    qp, alpha_qp = map(float, recipe.quantisers(label))
    settings = TextureSettings(
        qp, alpha_qp, recipe.settings.preset or DEFAULT_PRESET, recipe.settings.search_range
    )
    return TextureEncoder(texture_header(recipe.header, label), settings)


def new_object_encoder(recipe: Recipe, label: int, first_frame: int) -> ObjectEncoder:
    make: Callable[..., ObjectEncoder] = (
        _classic if isinstance(recipe.header.tools, ClassicTools) else _modern
    )
    return make(recipe, label, first_frame)
