"""Make the next prior of the modern texture coder. It takes a few minutes.

    python tools/train_texture_prior.py FOOTAGE

FOOTAGE is a folder of videos; see training_clips.py. A prior is part of the format, so this never replaces
one. To use the new file, raise LATEST_PRIOR.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from training_clips import HEIGHT, WIDTH, training_clip, training_qp

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import preset_tools
from vopcodec.base.vop import Shape, Source
from vopcodec.coding.range_coder import CERTAIN, range_decoder, range_encoder
from vopcodec.modern.texture import TextureEncoder, TextureHeader, TextureSettings
from vopcodec.modern.texture.decoder import runs_of
from vopcodec.modern.texture.prior import DOUBT_SHIFT, LATEST_PRIOR, PRIOR_SHIFT, new_model, prior_file
from vopcodec.modern.texture.syntax.model import DOUBT_BITS, READ, WRITE
from vopcodec.modern.texture.vop_coder import VopCoder, VopHeader, Written

USUAL_DOUBT = 0.03  # how much a weight varies between clips, where few clips tell
MIN_DOUBT, MAX_DOUBT = 0.006, 0.25
STEP = 0.5  # rows share each decision, so each takes only part of the correction


class Stream(NamedTuple):
    header: TextureHeader
    runs: list[list[Written]]


def parsed(payload: bytes, header: TextureHeader, shapes: list[Shape]) -> Stream:
    syntax, runs = VopCoder(header, range_decoder(payload), READ), []
    for run in filter(None, runs_of(syntax, iter(shapes))):
        runs.append([])
        for step in run.steps:
            vop = syntax.code_vop(step, run.outlines[step.time])
            own = VopHeader(np.asarray(vop.quantizers)[: vop.plane_count].tolist(), vop.has_offsets)
            levels = np.array(vop.residuals.values[: vop.residuals.count])
            runs[-1].append(Written(own, syntax.past[step.time], levels))
    return Stream(header, runs)


def coded(sources: list[Source], qp: float, preset: str) -> Stream:
    header = TextureHeader(WIDTH, HEIGHT, 3, False, preset_tools(preset), LATEST_PRIOR)
    encoder = TextureEncoder(header, TextureSettings(qp, qp, preset, 16))
    for source in sources:
        encoder.add(source)
    encoder.flush()
    return parsed(encoder.payloads()[0], header, [source.shape for source in sources])


def written_again(stream: Stream, weights: Array, doubts: Array) -> VopCoder:
    """The coder after a stream's choices have gone through a model that starts like this, in nats."""
    syntax = VopCoder(stream.header, range_encoder(1 << 22), WRITE)
    np.asarray(syntax.model.weights)[:] = weights * CERTAIN
    np.asarray(syntax.model.doubts)[:] = doubts * (1 << DOUBT_BITS)
    for run in stream.runs:
        for step, written in zip(syntax.code_run(len(run)), run, strict=True):
            syntax.code_vop(step, written.past.outline, written)
    return syntax


def improved(streams: list[Stream], weights: Array, doubts: Array) -> tuple[Array, Array]:
    """Move each weight to where the streams take it on average. Its doubt is how much they disagree."""
    models = [written_again(stream, weights, doubts).model for stream in streams]
    moves = np.array([model.weights for model in models]) / CERTAIN - weights
    learnt = (
        (1 - np.array([model.doubts for model in models]) / (1 << DOUBT_BITS) / doubts).clip(0).sum(axis=0)
    )
    shift = (moves.sum(axis=0) - 0.5 * doubts * weights) / (learnt + 0.5)
    spread = ((moves**2).sum(axis=0) + 3 * USUAL_DOUBT) / (learnt + 3)
    return weights + STEP * shift, spread.clip(MIN_DOUBT, MAX_DOUBT)


def train(streams: list[Stream], rounds: int) -> Array:
    weights = np.array(new_model(LATEST_PRIOR).weights) / CERTAIN
    doubts = np.full(len(weights), USUAL_DOUBT)
    for _ in range(rounds):
        weights, doubts = improved(streams, weights, doubts)
    stored = weights * (CERTAIN >> PRIOR_SHIFT), doubts * (1 << (DOUBT_BITS - DOUBT_SHIFT))
    return np.rint(stored).astype(np.int16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("footage", type=Path)
    parser.add_argument("--clips", type=int, default=96)
    arguments = parser.parse_args()
    with prior_file(LATEST_PRIOR + 1).open("xb") as file:
        clips = (
            (training_clip(arguments.footage, seed), training_qp(seed)) for seed in range(arguments.clips)
        )
        np.save(file, train([coded(sources, qp, "medium") for sources, qp in clips], 10))


if __name__ == "__main__":
    main()
