"""Small clips and masks, and ways to save them that owe nothing to the writers under test."""

import av
import numpy as np
from PIL import Image

from vopcodec.media import ReadOptions, open_source

WIDTH, HEIGHT = 38, 26


def labels(frames=3, ids=(1, 2), dtype=np.uint8):
    """Rectangles that move a pixel a frame, with no symmetry to hide a flip."""
    masks = np.zeros((frames, HEIGHT, WIDTH), dtype)
    for index, mask in enumerate(masks):
        for number, value in enumerate(ids):
            mask[2 + 6 * number : 7 + 6 * number, 2 + index : 12 + index + 3 * number] = value
    return masks


def colours(frames=3, width=WIDTH, height=HEIGHT):
    """Smooth RGB, which survives 4:2:0 and lossy coding."""
    time, rows, columns = np.indices((frames, height, width))
    return np.stack([200 - 3 * rows, 40 + 3 * columns, 60 + 20 * time], axis=-1).astype(np.uint8)


def noise(*shape):
    return np.random.default_rng(shape).integers(0, 256, shape, np.uint8)


def save_pictures(folder, arrays, names=None, palette=None):
    folder.mkdir(exist_ok=True)
    for index, array in enumerate(arrays):
        image = Image.fromarray(array)
        if palette:
            image.putpalette(palette)
        image.save(folder / (names[index] if names else f"{index:05d}.png"))
    return folder


def save_y4m(path, tags, frames, frame_line=b"FRAME\n"):
    path.write_bytes(f"YUV4MPEG2 {tags}\n".encode() + b"".join(frame_line + f.tobytes() for f in frames))
    return path


def add_video_stream(container, codec, pix_fmt, shape, rate=25, options=None):
    stream = container.add_stream(codec, rate, options=options)
    stream.codec_context.height, stream.codec_context.width = shape
    stream.codec_context.pix_fmt = pix_fmt
    return stream


def save_video(path, arrays, codec, pix_fmt, options=None, prepare=None, times=None, rate=25, **conversion):
    """`prepare(container, stream)` may set tags and add streams. `times` count in frames at `rate`."""
    with av.open(str(path), "w") as container:
        stream = add_video_stream(container, codec, pix_fmt, arrays.shape[1:3], rate, options)
        if prepare:
            prepare(container, stream)
        for index, array in enumerate(arrays):
            kind = "gray" if array.ndim == 2 else {3: "rgb24", 4: "rgba"}[array.shape[2]]
            frame = av.VideoFrame.from_ndarray(array, kind).reformat(format=pix_fmt, **conversion)
            frame.pts = index if times is None else int(times[index])
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def read(video, mask=None, **options):
    """The format and all pictures."""
    with open_source(video, mask, ReadOptions(**options)) as source:
        pictures = list(source)
        assert source.frame_count in (None, len(pictures))
        return source.format, pictures


def masks_of(pictures):
    return np.stack([picture.mask for picture in pictures])


def largest_error(a, b):
    return np.abs(a.astype(int) - b).max()
