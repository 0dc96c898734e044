"""Write groups as a standard stream, refusing what the standard cannot carry."""

from fractions import Fraction
from typing import IO

from vopcodec.base.errors import VopError, notify
from vopcodec.base.fields import FieldWriter
from vopcodec.base.settings import Settings
from vopcodec.classic.layer import CHOSEN, MERGED_DCT
from vopcodec.stream.group import Group
from vopcodec.stream.header import BACKGROUND, StreamHeader
from vopcodec.stream.m4v.layer_header import ASPECT_BITS, RESOLUTION_BITS, SIZE_BITS, pack_headers
from vopcodec.stream.m4v.units import end_unit
from vopcodec.stream.m4v.vop_header import StandardFraming
from vopcodec.stream.profiles import Classic
from vopcodec.stream.sheet import Sheet

_SLOWEST_FPS = Fraction(1, 60)  # each second between two VOPs takes a bit


def _refuse(what: str, cure: str) -> VopError:
    return VopError(f"a standard .m4v stream cannot carry {what}; {cure}, or write a .vop")


def _check(header: StreamHeader, settings: Settings) -> Classic:
    clip, tools = header.format, header.profile
    if not isinstance(tools, Classic):
        raise _refuse("the modern profile", "use --profile classic")
    if tools.transform in (MERGED_DCT, CHOSEN):
        raise _refuse(
            f"--boundary {settings.boundary}, which merges blocks", "use --boundary pad, fit or sadct"
        )
    if tools.intra_coder is not None:
        raise _refuse(f"the intra coder {tools.intra_coder}", "use --intra-coder dct")
    if not tools.intra_prediction:
        raise _refuse("intra blocks without DC/AC prediction", "leave out --no-dc-ac-prediction")
    if header.whole_picture:
        raise _refuse("masks beside a whole picture", "leave out --picture whole")
    if header.has_background:
        raise _refuse("a background beside the object", "leave out --background")
    if clip.fps.numerator >> RESOLUTION_BITS or clip.fps < _SLOWEST_FPS:
        raise _refuse(f"the frame rate {clip.fps}", "give a simpler one with --fps")
    if clip.mask is None and max(header.frame_size) >> SIZE_BITS:
        raise _refuse(f"frames of {clip.width}x{clip.height}", f"keep each side below {1 << SIZE_BITS}")
    return tools


def check_ids(header: StreamHeader, ids: set[int]) -> None:
    """Of the whole clip."""
    if len(ids) > 1 or (header.format.mask and not all(map(header.is_object, ids))):
        listed = ", ".join(map(str, sorted(ids)))
        raise _refuse(
            f"more than one object, nor ignored labels (found: {listed})", "pick one with --object ID"
        )


def _storable_aspect(aspect: Fraction) -> Fraction:
    largest = (1 << ASPECT_BITS) - 1
    small = max(min(aspect, 1 / aspect).limit_denominator(largest), Fraction(1, largest))
    stored = small if aspect <= 1 else 1 / small
    if stored != aspect:
        notify(f"an .m4v cannot hold the pixel aspect {aspect}; it gets {stored}")
    return stored


class M4vPacker:
    def __init__(self, file: IO[bytes], header: StreamHeader, settings: Settings) -> None:
        profile = _check(header, settings)
        self._file, self._header = file, header
        mask = header.format.mask
        label = BACKGROUND if mask is None else min(set(range(1, len(mask.ignored) + 2)) - set(mask.ignored))
        self._layer = profile.layer(Sheet(header).part(label))
        self._has_names, self._has_facts = (
            False,
            bool(header.format.metadata or any(header.format.objects.values())),
        )
        if header.format.planes == 1:
            notify("an .m4v has no grey format, so the clip will come back with neutral chroma")
        self.size = file.write(
            pack_headers(self._layer, header.format, _storable_aspect(header.format.pixel_aspect))
        )

    def _packed(self, group: Group) -> bytes:
        if group.payloads:
            return group.payloads[0][0]
        framing = StandardFraming(self._layer, self._header.format.fps, group.first_frame)
        absences: list[FieldWriter] = [framing.opening(None) for _ in range(group.frames)]
        return b"".join(map(end_unit, absences))

    def size_of(self, group: Group) -> int:
        return len(self._packed(group))

    def add(self, group: Group, last: bool) -> None:
        self.size += self._file.write(self._packed(group))
        self._has_names |= bool(group.names or group.mask_names)
        self._has_facts |= bool(group.facts)

    def close(self) -> None:
        """No end code is written: FFmpeg reports one as an error."""
        mask = self._header.format.mask
        if self._has_names or (mask is not None and mask.palette is not None):
            notify("an .m4v keeps neither the frames' names nor the masks' palette; a .vop does")
        if self._has_facts:
            notify("an .m4v keeps no facts about the clip or its objects; a .vop does")
