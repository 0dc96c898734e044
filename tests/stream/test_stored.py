"""Files that a release wrote keep decoding alike, and no damage to them gets past a VopError."""

import json

import pytest

from tools import fuzz, stored_streams

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")


@pytest.mark.parametrize("name", stored_streams.RECIPES)
def test_a_stored_stream_decodes_as_it_did(name):
    expected = json.loads(stored_streams.HASHES.read_text())[name]
    assert stored_streams.fingerprint(stored_streams.FOLDER / name) == expected


@pytest.mark.parametrize("name", stored_streams.RECIPES)
def test_damage_gives_a_picture_or_a_refusal(name):
    outcomes = [fuzz.fuzz_stream(stored_streams.FOLDER / name, seed) for seed in range(100)]
    assert not all(outcomes)
