import hashlib
from pathlib import Path

import numpy as np
import pytest

from tests.intra.stills import decode, encode
from tools import train_codebooks
from vopcodec.base.errors import VopError
from vopcodec.intra import codebooks
from vopcodec.intra.nearest import nearest_words

SHIPPED = {
    "btc-1.npz": "48e78c8cc5b1226c",
    "wavelet-pvq-1.npz": "e72a4e460af78036",
}


def test_shipped_sets_never_change():
    files = Path(codebooks.__file__).parent.glob("*.npz")
    assert {file.name: hashlib.sha256(file.read_bytes()).hexdigest()[:16] for file in files} == SHIPPED


@pytest.mark.parametrize(("specification", "at"), [("ambtc:vq=plane", 1), ("wavelet-pvq", 0)])
def test_a_stream_that_needs_another_set_is_refused_by_name(specification, at, photo):
    data = bytearray(encode(specification, photo)[0])
    data[at] = 9
    with pytest.raises(VopError, match="needs set 9"):
        decode(specification, [bytes(data)], photo.shape)


def test_the_search_finds_the_nearest_word():
    rng = np.random.default_rng(0)
    vectors, words = rng.integers(-99, 99, (300, 7)), rng.integers(-99, 99, (50, 7))
    distances = ((vectors[:, None] - words) ** 2).sum(axis=2)
    np.testing.assert_array_equal(nearest_words(vectors, words), distances.argmin(axis=1))


def test_lbg_finds_the_centres_of_clusters():
    rng = np.random.default_rng(0)
    centres = np.array([[0, 0], [20, 5], [100, 50], [120, 60]])
    words = train_codebooks.lbg(centres.repeat(500, axis=0) + rng.normal(0, 1, (2000, 2)), 4, rng)
    np.testing.assert_allclose(words[np.argsort(words[:, 0])], centres, atol=0.2)


def test_training_gives_codebooks_like_the_shipped_ones(photo, monkeypatch):
    monkeypatch.setattr(train_codebooks, "MOST_VECTORS", 400)
    monkeypatch.setattr(train_codebooks, "ROUNDS_A_SPLIT", 1)
    monkeypatch.setattr(train_codebooks, "CLOSED_LOOP_ROUNDS", 1)
    for family, train in train_codebooks.TRAINERS.items():
        trained, shipped = train([photo], np.random.default_rng(0)), codebooks.load_codebooks(family, 1)
        assert trained.keys() == shipped.keys()
        for key, words in trained.items():
            assert (words.shape, words.dtype) == (shipped[key].shape, shipped[key].dtype)
            assert len(np.unique(words.reshape(-1, words.shape[-1]), axis=0)) > 50
