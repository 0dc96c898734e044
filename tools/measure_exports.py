"""Compare our WebM with FFmpeg's own from the same RGBA frames, as the table in docs/cut-outs.md."""

import argparse
import tempfile
import warnings
from pathlib import Path

import av
import numpy as np
from measure_matting import composed
from measuring import clips_in, print_head, print_row

import vopcodec
from vopcodec.base.clip import ClipFormat, MaskFormat, Picture
from vopcodec.media import open_video_output
from vopcodec.media.export_pixels import rgba

QUALITIES = (25, 50, 75)
CRFS = (48, 32, 16)  # about the same
BACKGROUNDS = (0, 128, 255)


def write_ours(path, video, masks, quality):
    clip = ClipFormat(video.width, video.height, video.fps, colour=video.colour, mask=MaskFormat("bool"))
    with open_video_output(path, clip, len(video), quality) as output:
        for frame, mask in zip(video, masks, strict=True):
            output.write(Picture(frame, mask))


def write_ffmpegs(path, frames, fps, crf):
    """As `ffmpeg -i %05d.png -c:v libvpx-vp9 -pix_fmt yuva420p -b:v 0 -crf CRF`."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libvpx-vp9", fps, options={"crf": str(crf), "b": "0"})
        codec = stream.codec_context
        (codec.height, codec.width), codec.pix_fmt = frames.shape[1:3], "yuva420p"
        for pixels in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, "rgba")))
        container.mux(stream.encode(None))


def point(path, frames):
    """The file's bytes, and the PSNR of what libvpx decodes, laid over each background."""
    decoder = av.CodecContext.create("libvpx-vp9", "r")
    with av.open(str(path)) as container:
        shown = [
            frame.to_ndarray(format="rgba")
            for packet in container.demux()
            for frame in decoder.decode(packet)
        ]
    pairs = list(zip(shown, frames, strict=True))
    errors = [
        np.mean([np.mean((composed(a, level) - composed(b, level)) ** 2) for a, b in pairs])
        for level in BACKGROUNDS
    ]
    return path.stat().st_size, 10 * np.log10(255**2 / np.array(errors, float))


def worst_bd_rate(theirs, ours):
    return max(
        vopcodec.bd_rate(*([(size, psnrs[k]) for size, psnrs in curve] for curve in (theirs, ours)))
        for k in range(len(BACKGROUNDS))
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="the data folder, with clips/NAME/NAME.y4m and clips/NAME/masks"
    )
    data = parser.parse_args().data
    warnings.simplefilter("ignore", vopcodec.VopWarning)
    print_head("clip", ".vop bytes", "WebM at `--quality 50`", "ratio", "BD-rate against FFmpeg")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.webm")
        for name, source, given in clips_in(data):
            stream = vopcodec.encode(source, given, profile="modern", qp=4)
            video, masks = vopcodec.decode(stream)
            frames = np.stack(
                [rgba(frame, mask * np.uint8(255)) for frame, mask in zip(video, masks, strict=True)]
            )
            ours, theirs = [], []
            for quality, crf in zip(QUALITIES, CRFS, strict=True):
                write_ours(path, video, masks, quality)
                ours.append(point(path, frames))
                write_ffmpegs(path, frames, video.fps, crf)
                theirs.append(point(path, frames))
            size = ours[QUALITIES.index(50)][0]
            ratio, change = size / len(stream), worst_bd_rate(theirs, ours)
            print_row(name, f"{len(stream):,}", f"{size:,}", f"{ratio:.1f}", f"{change:+.0f} %")


if __name__ == "__main__":
    main()
