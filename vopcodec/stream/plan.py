"""From a user's settings and a clip's format to a stream's header, refusing what does not go together."""

from dataclasses import replace

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import VopError, notify
from vopcodec.base.facts import checked_facts
from vopcodec.base.limits import MAX_ID
from vopcodec.base.options import given_flags
from vopcodec.base.settings import Settings, flag, whole_number
from vopcodec.stream.header import StreamHeader
from vopcodec.stream.profiles import Classic, Modern
from vopcodec.stream.profiles.interface import Profile

_OF_TEXTURE = (
    *("qp", "object_qp", "boundary", "quantizer", "intra_coder", "dc_ac_prediction"),
    *("disable", "max_error", "keep_format"),
)


def _profile(settings: Settings, clip: ClipFormat) -> type[Profile]:
    masks_alone = clip.planes == 0 and settings.container == "vop" and not settings.flags_of("classic")
    name = settings.profile or ("modern" if masks_alone else "classic")
    other = "classic" if name == "modern" else "modern"
    if foreign := settings.flags_of(other):
        raise VopError(f"{foreign[0]} belongs to the {other} profile; leave it out, or use --profile {other}")
    return Modern if name == "modern" else Classic


def _check_whole_picture(settings: Settings, clip: ClipFormat) -> None:
    for name in ("background", "object_qp"):
        if getattr(settings, name):
            raise VopError(f"--picture whole codes all of the frame alike, at --qp; leave out {flag(name)}")
    if clip.planes == 0:
        raise VopError("--picture whole needs a picture; give an input clip, or leave it out")
    if clip.grey_alpha:
        raise VopError("--picture whole keeps masks of ids, not opacities; leave out it or --grey-alpha")


def _check_against_clip(settings: Settings, clip: ClipFormat) -> None:
    if clip.mask is None:
        for name in ("background", "object", "object_qp", "shape_error", "shape_tolerance"):
            if getattr(settings, name):
                raise VopError(f"{flag(name)} needs masks; give --mask, or leave it out")
    if settings.picture == "whole":
        _check_whole_picture(settings, clip)
    if settings.alpha_qp is not None and not clip.grey_alpha:
        raise VopError("--alpha-qp is for grey alpha; add --grey-alpha, or leave it out")
    for name in ("object", "object_qp"):
        if getattr(settings, name) and clip.grey_alpha:
            raise VopError(f"grey alpha is one object and has no ids; leave out {flag(name)}")
    if clip.grey_alpha and clip.mask is not None and clip.mask.layered:
        raise VopError("grey alpha is one object, and layers are several; leave out --grey-alpha")
    if settings.background is not None and clip.planes == 0:
        raise VopError("--background needs a picture; give an input clip, or leave it out")
    if clip.planes == 0 and not clip.grey_alpha:
        if settings.bitrate is not None:
            raise VopError(
                "masks alone have no quantiser that --bitrate could steer; "
                "for fewer bytes, use --shape-tolerance or --shape-error"
            )
        for given in given_flags(settings, _OF_TEXTURE):
            notify(f"{given} has no effect on masks alone")


def _stored_format(settings: Settings, clip: ClipFormat) -> ClipFormat:
    objects = {
        whole_number("objects", key, 1, MAX_ID): checked_facts(facts, f"the facts of object {key}")
        for key, facts in clip.objects.items()
        if not settings.object or key in settings.object
    }
    mask = clip.mask
    if mask is not None and settings.container == "m4v":  # it holds one object, which cannot overlap another
        mask = replace(mask, layered=False)
    return replace(clip, mask=mask, metadata=checked_facts(clip.metadata, "the metadata"), objects=objects)


def plan_stream(settings: Settings, clip: ClipFormat) -> StreamHeader:
    kind = _profile(settings, clip)
    _check_against_clip(settings, clip)
    clip = _stored_format(settings, clip)
    is_whole = settings.picture == "whole" and clip.mask is not None
    header = StreamHeader(
        clip, kind.plan(settings, clip), is_whole or settings.background is not None, is_whole
    )
    if settings.shape_error and header.has_label_map:
        cause = "--picture whole keeps the masks" if is_whole else "overlapping objects are kept"
        raise VopError(f"{cause} by the modern mask coder, which has no --shape-error; use --shape-tolerance")
    return header
