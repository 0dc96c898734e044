"""From a user's settings and a clip's format to a stream's header, refusing what does not go together."""

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import VopError, notify
from vopcodec.base.modern_tools import ModernTool, preset_tools
from vopcodec.base.paddings import MERGING_SUFFIX
from vopcodec.base.settings import MODERN_TOOLS, Settings, flag
from vopcodec.classic.layer import CHOSEN, MERGED_DCT, PLAIN_DCT, SHAPE_ADAPTIVE
from vopcodec.intra import create_intra_coder
from vopcodec.stream.header import ClassicTools, StreamHeader

DEFAULT_PRESET = "medium"
_TRANSFORMS = {"bbm": MERGED_DCT, "sadct": SHAPE_ADAPTIVE, "best": CHOSEN}


def boundary_tool(settings: Settings) -> str:
    return settings.boundary or ("pad" if settings.container == "m4v" else "bbm")


def _profile(settings: Settings, clip: ClipFormat) -> str:
    masks_alone = clip.planes == 0 and settings.container == "vop" and not settings.classic_flags()
    profile = settings.profile or ("modern" if masks_alone else "classic")
    other, foreign = (
        ("classic", settings.classic_flags()) if profile == "modern" else ("modern", settings.modern_flags())
    )
    if foreign:
        raise VopError(f"{foreign[0]} belongs to the {other} profile; leave it out, or use --profile {other}")
    return profile


def _check_against_clip(settings: Settings, clip: ClipFormat) -> None:
    if clip.mask is None:
        for name in ("background", "object", "shape_error"):
            if getattr(settings, name):
                raise VopError(f"{flag(name)} needs masks; give --mask, or leave it out")
    if settings.alpha_qp is not None and not clip.grey_alpha:
        raise VopError("--alpha-qp is for grey alpha; add --grey-alpha, or leave it out")
    if settings.object is not None and clip.grey_alpha:
        raise VopError("grey alpha is one object and has no ids; leave out --object")
    if settings.background is not None and clip.planes == 0:
        raise VopError("--background needs a picture; give an input clip, or leave it out")
    if clip.planes == 0 and not clip.grey_alpha:
        if settings.bitrate is not None:
            raise VopError(
                "masks alone have no quantiser that --bitrate could steer; for fewer bytes, use --shape-error"
            )
        for name in ("qp", "boundary", "quantizer", "intra_coder", "preset", "disable"):
            if getattr(settings, name):
                notify(f"{flag(name)} has no effect on masks alone")


def _classic_tools(settings: Settings) -> ClassicTools:
    tool = boundary_tool(settings)
    coder = None if settings.other_intra_coder is None else create_intra_coder(settings.other_intra_coder)
    return ClassicTools(
        MERGED_DCT if tool.endswith(MERGING_SUFFIX) else _TRANSFORMS.get(tool, PLAIN_DCT),
        mpeg_quantiser=settings.quantizer == "mpeg",
        intra_prediction=bool(settings.dc_ac_prediction),
        intra_coder=None if coder is None else coder.name,
    )


def _modern_tools(settings: Settings) -> ModernTool:
    tools = preset_tools(settings.preset or DEFAULT_PRESET)
    for name in settings.disable:
        tools &= ~MODERN_TOOLS[name]
    return tools


def plan_stream(settings: Settings, clip: ClipFormat) -> StreamHeader:
    profile = _profile(settings, clip)
    _check_against_clip(settings, clip)
    tools = _classic_tools(settings) if profile == "classic" else _modern_tools(settings)
    return StreamHeader(clip, tools, has_background=settings.background is not None)
