"""The jobs of `encode --recursive` and `decode --recursive`: one for each clip."""

from dataclasses import replace
from pathlib import Path

from vopcodec.base.errors import notify
from vopcodec.base.outputs import new_file
from vopcodec.base.settings import CODING_THE_REST, Settings
from vopcodec.jobs.data_sets import Clip
from vopcodec.jobs.decode_options import DecodeOptions, Look
from vopcodec.jobs.decoding import DecodeOutputs, decode_file
from vopcodec.jobs.encoding import write_stream
from vopcodec.jobs.workers import Job
from vopcodec.media import ReadOptions, open_source
from vopcodec.media.writing import output_kind

CLIP_NAME = "{}"  # in an output of `decode --recursive`, which is then a pattern and no folder


def files_of(clip: Clip) -> tuple[Path, ...]:
    return tuple(path for path in (clip.video, clip.masks) if isinstance(path, Path))


def _encode(
    video: Path | None, masks: Path | str | None, output: Path, options: ReadOptions, settings: Settings
) -> int:
    with open_source(video, masks, options) as source, new_file(output) as partial:
        write_stream(source, partial, settings)
    if (
        source.format.mask
        and source.format.planes
        and not (settings.background or settings.picture == "whole")
    ):
        notify(f"what no object covers is left out; {CODING_THE_REST}")
    return output.stat().st_size


def encode_job(clip: Clip, folder: Path, options: ReadOptions, settings: Settings) -> Job:
    """Its result is the file's size."""
    output, options = folder / f"{clip.name}.{settings.container}", clip.options(options)
    return Job(
        clip.name, _encode, (clip.video, clip.masks, output, options, settings), files_of(clip), (output,)
    )


def _decode(
    stream: Path,
    video: Path | None,
    masks: Path | None,
    endings: tuple[str, ...],
    over: Path | None,
    options: DecodeOptions,
    look: Look,
) -> int:
    reader = options.open(stream)
    frames = options.chosen(reader)
    pictures, shapes = (
        None if path is None else f"{path}{end}" for path, end in zip((video, masks), endings, strict=True)
    )
    look = replace(look, over=None if over is None else str(over))
    decode_file(reader, frames, DecodeOutputs(pictures, shapes, look), lambda: None)
    return len(frames)


def _place(tree: str, name: str) -> Path:
    return (Path(tree.replace(CLIP_NAME, name)) if CLIP_NAME in tree else Path(tree, name)).absolute()


def _names_files(tree: str) -> bool:
    return CLIP_NAME in tree and output_kind(tree) != ""


def decode_job(clip: Clip, trees: DecodeOutputs, options: DecodeOptions) -> Job:
    """Its result is the number of frames."""
    video, masks = (None if tree is None else _place(tree, clip.name) for tree in (trees.video, trees.masks))
    # The slash keeps a clip named "a.png" a folder.
    endings = tuple("" if tree and _names_files(tree) else "/" for tree in (trees.video, trees.masks))
    over = None if trees.look.over is None else Path(trees.look.over).absolute()
    inputs, outputs = (tuple(filter(None, paths)) for paths in ((clip.video, over), (video, masks)))
    look = replace(trees.look, over=None)  # a path in it would tie the result to where the files lie
    return Job(clip.name, _decode, (clip.video, video, masks, endings, over, options, look), inputs, outputs)
