"""Decode a stream to files."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace

from vopcodec.base.errors import VopError
from vopcodec.media import Backdrop, open_mask_output, open_video_output
from vopcodec.stream.reader import StreamReader


@dataclass(frozen=True)
class DecodeOutputs:
    video: str | None = None
    masks: str | None = None
    over: str | None = None  # a picture or clip to put behind the objects


def decode_file(
    reader: StreamReader, frames: range, outputs: DecodeOutputs, advance: Callable[[], None]
) -> None:
    """`advance` is called for each frame written. If anything fails, none of the outputs appears."""
    clip = reader.format
    if outputs.over is not None and (outputs.video is None or clip.mask is None):
        raise VopError("--over puts objects on a new background; it needs a stream with masks, and -o")
    is_opaque = outputs.over is not None or (reader.header.has_background and reader.request.object is None)
    with ExitStack() as stack:
        backdrop = None if outputs.over is None else stack.enter_context(Backdrop(outputs.over, clip))
        masks = video = None
        if outputs.masks is not None:
            masks = stack.enter_context(open_mask_output(outputs.masks, clip, len(frames)))
        if outputs.video is not None:
            video = stack.enter_context(
                open_video_output(outputs.video, replace(clip, mask=None) if is_opaque else clip, len(frames))
            )
        for decoded in reader.frames(frames.start, frames.stop):
            picture = reader.picture(decoded, with_frame=video is not None)
            if masks is not None:
                masks.write(picture)
            if video is not None:
                shown = picture if backdrop is None else backdrop.compose(picture)
                video.write(shown._replace(mask=None) if is_opaque else shown)
            advance()
