"""Train the mask coder's prior on generated clips.

    python tools/train_mask_prior.py vopcodec/modern/masks/prior0.npz
    python tools/train_mask_prior.py vopcodec/modern/masks/prior2.npz --tolerance 1 --examples 4000000

The real coder gathers the examples, so training sees the very features that coding will. Training is
seeded but in floating point: another machine gives an equally good prior, not the same bytes.
"""

import argparse
import itertools
from pathlib import Path

import mask_shapes
import numpy as np
from scipy.special import expit

from vopcodec.coding.range_coder import range_encoder
from vopcodec.modern.masks import network
from vopcodec.modern.masks.coder import FrameCoder
from vopcodec.modern.masks.features import FEATURES
from vopcodec.modern.masks.lossy import MaskSimplifier, guide_for
from vopcodec.modern.masks.prior import Prior
from vopcodec.modern.masks.symbols import START_COUNTS, new_channel
from vopcodec.modern.masks.vertex import EXAMPLE, NOT_ASKED, new_examples

LAYER_SIZES = (FEATURES, network.FIRST_UNITS, network.SECOND_UNITS, network.HEADS)
MOST_EXAMPLES_OF_A_CLIP = 50_000
START_WEIGHT = 10
BATCH = 512
LEARNING_RATE = 0.003
WEIGHT_DECAY = 0.03
STORED_PLACES = 9  # coarser weights make a smaller file


def initial_parameters(rng):
    """Weights and biases of each layer in turn."""
    parameters = []
    for inputs, outputs in itertools.pairwise(LAYER_SIZES):
        parameters += [rng.normal(0, inputs**-0.5, (inputs, outputs)), np.zeros(outputs)]
    return [part.astype(np.float32) for part in parameters]


def to_integers(parameters):
    first, first_bias, second, second_bias, heads, head_bias = parameters

    def fixed(values, places, dtype=np.int32):
        return (
            (np.rint(values.clip(-3.5, 3.5) * 2**STORED_PLACES) * 2 ** (places - STORED_PLACES))
            .astype(dtype)
            .ravel()
        )

    def paired(weights):
        return fixed(weights.reshape(-1, 2, weights.shape[1]).swapaxes(1, 2), network.WEIGHT_PLACES, np.int16)

    return network.Weights(
        paired(first),
        fixed(first_bias, network.WEIGHT_PLACES + network.FEATURE_PLACES),
        paired(second),
        fixed(second_bias, network.WEIGHT_PLACES + network.UNIT_PLACES),
        fixed(heads.T, network.HEAD_PLACES),
        fixed(head_bias, network.HEAD_PLACES),
    )


def examples_of(clip, weights, capacity=MOST_EXAMPLES_OF_A_CLIP):
    """The clip's examples for the network, and how often each flag of its starts was 0 and 1."""
    channel = new_channel(range_encoder(0), encoding=True)
    group = FrameCoder(channel, clip.shape[2], clip.shape[1], Prior(weights, start_counts=0))
    examples = new_examples(capacity)
    group.model = group.model._replace(examples=examples)
    for labels in clip:
        group.advance()
        group.labels[:] = labels
        group.code_frame()
    return examples.rows[: examples.filled[0]], channel.counts[START_COUNTS].reshape(-1, 2)


def gather(clips, count, weights):
    rows, filled, start_counts = np.empty((count, EXAMPLE), np.int8), 0, []
    for clip in clips:
        found, counts = examples_of(clip, weights)
        found = found[: count - filled]
        rows[filled : filled + len(found)] = found
        filled += len(found)
        start_counts.append(counts)
        if filled == count:
            break
    return rows[:filled], typical_counts(np.array(start_counts, float))


def typical_counts(counts):
    """A few counts for each flag, split as in the typical clip: no one clip may outweigh the others."""
    shares = (counts / (counts.sum(2, keepdims=True) + START_WEIGHT)).sum(0)
    return np.rint(START_WEIGHT * shares / (shares.sum(1, keepdims=True) + 1)).astype(np.uint16).ravel()


def gradients(parameters, rows):
    """Of the mean code length, and that length in bits."""
    layers = [rows[:, :FEATURES] * np.float32(2**-network.FEATURE_PLACES)]
    for weights, bias in zip(parameters[:-2:2], parameters[1:-2:2], strict=True):
        layers.append(np.maximum(layers[-1] @ weights + bias, 0))
    answers = rows[:, FEATURES:]
    error = (expit(layers[-1] @ parameters[-2] + parameters[-1]) - answers) * (answers != NOT_ASKED)
    bits = -np.log2(1.000001 - abs(error)).sum() / len(rows)
    error /= len(rows)
    found = []
    for depth in reversed(range(len(layers))):
        found = [layers[depth].T @ error, error.sum(0), *found]
        if depth:
            error = error @ parameters[2 * depth].T * (layers[depth] > 0)
    return found, bits


def train(parameters, rows, epochs, rng):
    """AdamW, with a rate that falls in a straight line to zero."""
    means, squares = ([np.zeros_like(part) for part in parameters] for _ in range(2))
    batches = len(rows) // BATCH
    for epoch in range(epochs):
        total = 0.0
        for index, batch in enumerate(rng.permutation(len(rows))[: batches * BATCH].reshape(batches, BATCH)):
            step = epoch * batches + index + 1
            rate = LEARNING_RATE * min(step / 300, 1 - step / (epochs * batches))
            found, bits = gradients(parameters, rows[batch])
            total += bits
            for part, gradient, mean, square in zip(parameters, found, means, squares, strict=True):
                mean += 0.1 * (gradient - mean)
                square += 0.005 * (gradient * gradient + 1e-16 - square)
                part -= rate * (mean / np.sqrt(square) + WEIGHT_DECAY * part)
        print(f"epoch {epoch + 1}: {total / batches:.4f} bits a vertex", flush=True)


def made_clips(tolerance, guide=None):
    for clip in map(mask_shapes.clip, itertools.count()):
        if tolerance:
            clip = np.stack(list(map(MaskSimplifier(tolerance, guide or guide_for(cut_out=False)).add, clip)))
        yield clip


def new_file(name):
    if Path(name).exists():
        raise argparse.ArgumentTypeError(f"{name} exists, and stored streams may need it; choose a new name")
    return name


def parser_for(description, examples):
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("output", type=new_file, help="the .npz file to write, which must be new")
    parser.add_argument("--examples", type=int, default=examples)
    parser.add_argument("--tolerance", type=int, default=0, help="move the outlines this far first")
    return parser


def main():
    parser = parser_for(__doc__, examples=10_000_000)
    parser.add_argument("--epochs", type=int, default=6)
    arguments = parser.parse_args()
    rng = np.random.default_rng(0)
    parameters = initial_parameters(rng)
    clips = made_clips(arguments.tolerance)
    rows, start_counts = gather(clips, arguments.examples, to_integers(parameters))
    train(parameters, rows, arguments.epochs, rng)
    np.savez_compressed(arguments.output, start_counts=start_counts, **to_integers(parameters)._asdict())


if __name__ == "__main__":
    main()
