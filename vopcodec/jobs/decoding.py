"""Decode a stream to files."""

import copy
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

from vopcodec.base.clip import ClipFormat
from vopcodec.base.errors import VopError
from vopcodec.base.options import given_flags
from vopcodec.jobs.decode_options import Look
from vopcodec.media import Backdrop, open_mask_output, open_video_output
from vopcodec.media.cropping import Crop
from vopcodec.stream.reader import StreamReader


@dataclass(frozen=True)
class DecodeOutputs:
    video: str | None = None
    masks: str | None = None
    look: Look = field(default_factory=Look)

    def __post_init__(self) -> None:
        if self.video is None and (given := given_flags(self.look, ["over", "quality"])):
            raise VopError(f"{given[0]} is for the pictures; give -o, or leave it out")
        if self.masks is None and self.look.layers:
            raise VopError("--layers is for the masks; give --mask-out, or leave it out")


def _crop(reader: StreamReader, frames: range) -> Crop:
    """From a first pass, over the masks alone."""
    if not reader.format.grey_alpha:
        reader = copy.copy(reader)
        reader.request = reader.request._replace(wanted=reader.request.wanted._replace(texture=False))
    decoded = reader.frames(frames.start, frames.stop)
    return Crop(reader.format, (reader.picture(each, with_frame=False) for each in decoded))


def decode_file(
    reader: StreamReader, frames: range, outputs: DecodeOutputs, advance: Callable[[], None]
) -> ClipFormat:
    """Gives the format written. `advance` is called for each frame. If anything fails, no output appears."""
    look = outputs.look
    if look.over is not None and reader.format.mask is None:
        raise VopError("--over puts objects on a new background, and the stream has no masks; leave it out")
    is_opaque = look.over is not None or reader.is_opaque
    crop = _crop(reader, frames) if look.crop else None
    clip = reader.format if crop is None else crop.format
    cut = (lambda picture: picture) if crop is None else crop.cut
    with ExitStack() as stack:
        backdrop = None if look.over is None else stack.enter_context(Backdrop(look.over, reader.format))
        masks = video = None
        if outputs.masks is not None:
            ids = reader.chosen_ids if look.layers or (clip.mask and clip.mask.layered) else []
            masks = stack.enter_context(open_mask_output(outputs.masks, clip, len(frames), ids, look.layers))
        if outputs.video is not None:
            form = replace(clip, mask=None) if is_opaque else clip
            is_exact = "max_error" in reader.header.profile.describe()
            video = stack.enter_context(
                open_video_output(outputs.video, form, len(frames), look.quality, is_exact)
            )
        for decoded in reader.frames(frames.start, frames.stop, may_fork=False):
            picture = reader.picture(decoded, with_frame=video is not None)
            if masks is not None:
                masks.write(cut(picture))
            if video is not None:
                shown = cut(picture if backdrop is None else backdrop.compose(picture))
                video.write(shown._replace(mask=None) if is_opaque else shown)
            advance()
    return clip
