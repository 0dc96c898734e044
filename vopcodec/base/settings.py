"""What a user may ask of the encoder. A field here is a flag of `encode`, a keyword and their check."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from vopcodec.base.errors import VopError
from vopcodec.base.limits import MAX_GROUP_FRAMES, MAX_ID
from vopcodec.base.modern_tools import ModernTool
from vopcodec.base.options import (
    ByKey,
    Choice,
    Option,
    Positive,
    Several,
    Switch,
    Text,
    Whole,
    check_options,
    given_flags,
    options_of,
)
from vopcodec.base.options import check_choice as check_choice
from vopcodec.base.options import flag as flag
from vopcodec.base.options import whole_number as whole_number
from vopcodec.base.paddings import boundary_tools

MIN_QP, DEFAULT_QP, MAX_QP = 1, 8, 31
OWN_INTRA_CODER = "dct"
CODING_THE_REST = (
    "--picture whole codes it too. So does --background QP, but then the outlines show in the pixels, "
    "where a network could learn them"
)
MAX_SHAPE_TOLERANCE = 8
_CHOOSE_MODERN = ("shape_tolerance", "lossless", "max_error", "keep_format")
QUANTIZERS = ("h263", "mpeg")
MODERN_TOOLS = {str(tool.name).lower().replace("_", "-"): tool for tool in ModernTool}

QP = Whole("QP", MIN_QP, MAX_QP)
OBJECT_ID = Whole("ID", 1, MAX_ID)
JOBS = Whole("N", 1, 1024)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Checked before any work starts. None means "not given"."""

    container: Annotated[str, Option(Choice("NAME", ("vop", "m4v")), None)] = "vop"
    profile: Annotated[
        str | None,
        Option(
            Choice("NAME", ("classic", "modern")),
            "classic (MPEG-4; the default) or modern (smaller; the default for masks alone).",
        ),
    ] = None
    qp: Annotated[
        int | None,
        Option(
            QP, f"The quantiser, {MIN_QP} to {MAX_QP}: lower is better and larger. Default: {DEFAULT_QP}."
        ),
    ] = None
    bitrate: Annotated[
        float | None, Option(Positive("KBPS", "kbit/s"), "Meet this rate within 5 %, instead of --qp.")
    ] = None
    gop: Annotated[
        int, Option(Whole("N", 1, MAX_GROUP_FRAMES), "Frames from one I-VOP to the next; 1 is all intra.")
    ] = 64
    search_range: Annotated[int, Option(Whole("N", 0, 1024), "How far motion is sought, in pixels.")] = 16
    picture: Annotated[
        str,
        Option(
            Choice("NAME", ("objects", "whole")),
            "objects codes each apart; whole codes the frames blind to the masks, as training data needs.",
        ),
    ] = "objects"
    background: Annotated[
        int | None,
        Option(
            QP,
            "Also code what no object covers. The outlines then show in the pixels, where a network could "
            "learn them: for training data, use --picture whole.",
        ),
    ] = None
    object: Annotated[Sequence[int], Option(Several(OBJECT_ID), "Code only this object.")] = ()
    object_qp: Annotated[
        Mapping[int, int] | None, Option(ByKey(OBJECT_ID, QP), "Give an object a quantiser of its own.")
    ] = None
    jobs: Annotated[int, Option(JOBS, "Threads; the bytes are the same for any number.")] = 1
    alpha_qp: Annotated[
        int | None,
        Option(
            Whole("QP", 0, MAX_QP),
            "The quantiser of grey alpha; 0 is lossless, in the modern profile. Default: the picture's.",
        ),
    ] = None

    boundary: Annotated[
        str | None,
        Option(
            Choice("TOOL", boundary_tools),
            "pad, bbm, fit, sadct or best. Default: bbm, or pad for .m4v.",
            "classic",
        ),
    ] = None
    quantizer: Annotated[
        str | None, Option(Choice("NAME", QUANTIZERS), "h263 (the default) or mpeg.", "classic")
    ] = None
    intra_coder: Annotated[
        str | None,
        Option(Text("NAME[:key=value,...]"), f"See vopcodec coders. Default: {OWN_INTRA_CODER}.", "classic"),
    ] = None
    shape_error: Annotated[
        int, Option(Whole("0..255", 0, 255), "Lossy shape: MPEG-4's alphaTH.", "classic")
    ] = 0
    dc_ac_prediction: Annotated[
        bool, Option(Switch(), "Predict intra levels from their neighbours.", "classic")
    ] = True

    preset: Annotated[
        str | None,
        Option(Choice("NAME", ("fast", "medium", "slow")), "fast, medium (the default) or slow.", "modern"),
    ] = None
    disable: Annotated[
        Sequence[str],
        Option(Several(Choice("TOOL", tuple(MODERN_TOOLS))), "Switch a coding tool off.", "modern"),
    ] = ()
    shape_tolerance: Annotated[
        int, Option(Whole("PIXELS", 0, MAX_SHAPE_TOLERANCE), "Let outlines move this far.", "modern")
    ] = 0
    lossless: Annotated[
        bool, Option(Switch(), "Keep every sample exactly, in the form that came in.", "modern")
    ] = False
    max_error: Annotated[
        int | None, Option(Whole("N", 0, 65535), "Like --lossless, but a sample may be off by N.", "modern")
    ] = None
    keep_format: Annotated[
        bool, Option(Switch(), "Code 10- and 12-bit grey and 4:2:0 at their own depth.", "modern")
    ] = False

    def __post_init__(self) -> None:
        check_options(self)
        if self.bitrate is not None and self.qp is not None:
            raise VopError("--qp and --bitrate both set the rate; give one of them")
        if self.lossless and self.max_error:
            raise VopError("--lossless allows no error, and --max-error some; give one of them")
        if self.profile is None and (choosing := given_flags(self, _CHOOSE_MODERN)):
            if classic := self.flags_of("classic"):
                raise VopError(f"{choosing[0]} is modern, and {classic[0]} is classic; give one of them")
            object.__setattr__(self, "profile", "modern")

    @property
    def error_bound(self) -> int | None:
        """How far a sample may be off; None where a quantiser decides."""
        return 0 if self.lossless else self.max_error

    @property
    def keeps_format(self) -> bool:
        return self.keep_format or self.error_bound is not None

    @property
    def other_intra_coder(self) -> str | None:
        return None if self.intra_coder == OWN_INTRA_CODER else self.intra_coder

    def flags_of(self, profile: str) -> list[str]:
        """Those given that only this profile has."""
        options = options_of(Settings)
        return given_flags(self, [name for name, (option, _) in options.items() if option.profile == profile])

    def classic_flags(self) -> list[str]:
        return self.flags_of("classic")

    def modern_flags(self) -> list[str]:
        return self.flags_of("modern")
