"""Train the modern profile's loop network. It needs PyTorch, and takes about half an hour on one core.

    python tools/train_loop_network.py FOOTAGE NEW.npy

FOOTAGE is a folder of videos; see training_clips.py. The clips are coded with the present network in the
loop, and training goes on from its weights. A network is part of the format, so this never replaces one.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from training_clips import HEIGHT, WIDTH, training_clip, training_qp

from vopcodec.base.arrays import Array
from vopcodec.base.modern_tools import preset_tools
from vopcodec.base.vop import Source
from vopcodec.coding.range_coder import range_decoder
from vopcodec.compiler.decorators import entry
from vopcodec.modern.texture import TextureEncoder, TextureHeader, TextureSettings
from vopcodec.modern.texture.canvas import Canvas
from vopcodec.modern.texture.decoder import runs_of
from vopcodec.modern.texture.pictures import Rebuilding
from vopcodec.modern.texture.prior import LATEST_PRIOR
from vopcodec.modern.texture.reconstruction import rebuild_blocks
from vopcodec.modern.texture.syntax.model import READ
from vopcodec.modern.texture.tools.network import (
    CONVOLUTIONS,
    OUTPUTS,
    WEIGHT_BITS,
    WEIGHTS_FILE,
    corrections_for,
)
from vopcodec.modern.texture.tools.network_inputs import (
    CHANNEL_BITS,
    CHANNELS,
    Evidence,
    feed_row,
    step_of,
    sum_quads,
)
from vopcodec.modern.texture.tools.quantizer import STEP_ONE
from vopcodec.modern.texture.vop_coder import VopCoder

# An example has the input channels, then the errors to correct, then which of those are on the object.
ERRORS, INSIDE = slice(CHANNELS, CHANNELS + OUTPUTS), slice(CHANNELS + OUTPUTS, None)
CORNERS = (0, 6, 10, ERRORS.start, INSIDE.start)  # where channels come in fours, one for each luma sample
ERROR_WEIGHTS = torch.tensor([1, 1, 1, 1, 2.5, 2.5]).view(1, OUTPUTS, 1, 1)
SIDE, BATCH = 24, 16
RATE, MOMENTUM, DECAY = 0.012, 0.9, 0.02


@entry
def _input_channels(evidence: Evidence, sums: Array, out: Array) -> None:
    sum_quads(evidence, sums)
    for row in range(len(out)):
        feed_row(evidence, sums, row, out, row * out.shape[1] * CHANNELS)


def _as_quads(luma: Array, chroma: list[Array]) -> Array:
    return np.stack([luma[0::2, 0::2], luma[0::2, 1::2], luma[1::2, 0::2], luma[1::2, 1::2], *chroma])


def _example(picture: Rebuilding, source: Source) -> Array:
    canvas, evidence, window = picture.canvas, picture.evidence(), picture.canvas.outline.window
    inputs = np.zeros((canvas.outline.rows // 2, canvas.outline.columns // 2, CHANNELS), np.int16)
    _input_channels(evidence, np.zeros(inputs.size // CHANNELS, np.int16), inputs)
    wanted = Canvas(canvas.outline, canvas.formats)
    wanted.cut_from(source.planes)
    luma, *chroma = (window(one - other) for one, other in zip(wanted.grids, canvas.grids, strict=True))
    inside = _as_quads(window(canvas.masks[0]), [window(canvas.masks[1])] * 2) > 0
    errors = _as_quads(luma, chroma) * inside * (STEP_ONE / step_of(evidence))
    return np.concatenate([np.moveaxis(window(inputs), 2, 0) / (1 << CHANNEL_BITS), errors, inside]).astype(
        np.float16
    )


def examples(sources: list[Source], qp: float) -> Iterator[Array]:
    """Code a clip, and catch its VOPs on their way into the network."""
    header = TextureHeader(WIDTH, HEIGHT, 3, False, preset_tools("slow"), LATEST_PRIOR)
    encoder, pictures = TextureEncoder(header, TextureSettings(qp, qp, "medium", 16)), {}
    for source in sources:
        encoder.add(source)
    encoder.flush()
    syntax = VopCoder(header, range_decoder(encoder.payloads()[0]), READ)
    for run in filter(None, runs_of(syntax, (source.shape for source in sources))):
        for step in run.steps:
            outline = run.outlines[step.time]
            picture = Rebuilding(
                header, outline, syntax.code_vop(step, outline), [pictures[time] for time in step.references]
            )
            rebuild_blocks(picture.scene)
            picture.deblock()
            if step.time % 4 != 1:  # the last layer matters least
                yield _example(picture, sources[step.time])
            picture.add_corrections(corrections_for(picture.evidence()))
            pictures[step.time] = picture.finish()


def _with_corners_in(order: list[int]) -> list[int]:
    channels = list(range(CHANNELS + 2 * OUTPUTS))
    for start in CORNERS:
        channels[start : start + 4] = [start + corner for corner in order]
    return channels


def random_batch(pool: list[Array], odds: Array, rng: np.random.Generator) -> torch.Tensor:
    """Crops that are mostly on the object: mirrored, turned, and with chroma's signs changed."""
    crops = []
    for example in (pool[index] for index in rng.choice(len(pool), BATCH, p=odds)):
        places = rng.integers(np.array(example.shape[1:]) - SIDE + 1, size=(8, 2))
        y, x = places[example[-1, places[:, 0] + SIDE // 2, places[:, 1] + SIDE // 2].argmax()]
        crops.append(example[:, y : y + SIDE, x : x + SIDE])
    batch = torch.from_numpy(np.stack(crops)).float()
    for order in ([1, 0, 3, 2], [2, 3, 0, 1], [0, 2, 1, 3]):
        if rng.random() < 0.5:
            batch = (batch.flip(4 - order[0]) if order[0] else batch.transpose(2, 3))[
                :, _with_corners_in(order)
            ]
    signs = torch.from_numpy(rng.choice(np.float32([-1, 1]), (BATCH, 2, 1, 1)))
    batch[:, 4:6] *= signs
    batch[:, ERRORS.start + 4 : ERRORS.stop] *= signs
    return batch.contiguous(memory_format=torch.channels_last)


class Network(torch.nn.Module):
    """The codec's network in floating point."""

    def __init__(self, table: Array) -> None:
        super().__init__()
        self.layers = torch.nn.ModuleList(torch.nn.Conv2d(CHANNELS, CHANNELS, 3, padding=1) for _ in table)
        for layer, numbers in zip(
            self.layers, torch.from_numpy(table / (1 << WEIGHT_BITS)).float(), strict=True
        ):
            layer.weight.data = numbers[:, :-1].reshape(CHANNELS, 3, 3, CHANNELS).permute(0, 3, 1, 2).clone()
            layer.bias.data = numbers[:, -1].clone()

    def forward(self, inputs: torch.Tensor, on_object: torch.Tensor) -> torch.Tensor:
        values = self.layers[0](inputs) * on_object
        for layer in self.layers[1:-1]:
            values = values + layer(values.relu()) * on_object
        return self.layers[-1](values)[:, :OUTPUTS]

    def table(self) -> Array:
        rows = [
            torch.cat([each.weight.permute(0, 2, 3, 1).flatten(1), each.bias[:, None]], 1)
            for each in self.layers
        ]
        return (
            np.rint(torch.stack(rows).detach().numpy() * (1 << WEIGHT_BITS))
            .clip(-32767, 32767)
            .astype(np.int16)
        )


def _orthogonal(gradient: torch.Tensor) -> torch.Tensor:
    """Keller Jordan's Muon step, with which so small a network learns several times as fast as with Adam."""
    matrix = gradient.flatten(1) / (gradient.norm() + 1e-9)
    for _ in range(5):
        square = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * square @ square - 4.775 * square) @ matrix
    return matrix.view(gradient.shape)


def train(pool: list[Array], table: Array, steps: int) -> Array:
    network, rng, left = Network(table).to(memory_format=torch.channels_last), np.random.default_rng(0), 1.0
    pool = [example for example in pool if min(example.shape[1:]) >= SIDE]
    odds = np.sqrt([np.square(example[ERRORS], dtype=np.float32).sum(dtype=float) for example in pool])
    adam = torch.optim.Adam([layer.bias for layer in network.layers])
    momenta = [torch.zeros_like(layer.weight) for layer in network.layers]
    for step in range(steps):
        batch, rate = (
            random_batch(pool, odds / odds.sum(), rng),
            RATE * min((step + 1) / 50, 1 - step / steps),
        )
        misses = network(batch[:, :CHANNELS], batch[:, -1:]) * batch[:, INSIDE] - batch[:, ERRORS]
        after, before = ((errors**2 * ERROR_WEIGHTS).mean((1, 2, 3)) for errors in (misses, batch[:, ERRORS]))
        network.zero_grad()
        (after / (before + 0.05).sqrt()).mean().backward()
        adam.param_groups[0]["lr"] = rate / 8
        adam.step()
        with torch.no_grad():
            for number, (layer, momentum) in enumerate(zip(network.layers, momenta, strict=True)):
                momentum.mul_(MOMENTUM).add_(layer.weight.grad)
                change = _orthogonal((layer.weight.grad + MOMENTUM * momentum).contiguous())
                layer.weight.mul_(1 - rate * DECAY).sub_(
                    change, alpha=rate * (0.3 if number == CONVOLUTIONS - 1 else 1)
                )
            left += (float(after.sum() / before.sum()) - left) / 1000
        if step % 2000 == 1999:
            print(f"step {step + 1}: {left:.4f} of the squared error is left", flush=True)
    return network.table()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("footage", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--clips", type=int, default=96)
    parser.add_argument("--steps", type=int, default=60000)
    arguments = parser.parse_args()
    with arguments.output.open("xb") as file:
        clips = (
            (training_clip(arguments.footage, seed), training_qp(seed)) for seed in range(arguments.clips)
        )
        pool = [example for sources, qp in clips for example in examples(sources, qp)]
        np.save(file, train(pool, np.load(WEIGHTS_FILE), arguments.steps))


if __name__ == "__main__":
    main()
