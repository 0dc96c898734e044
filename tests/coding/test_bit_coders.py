import numpy as np
import pytest

from vopcodec.coding import bits, range_coder
from vopcodec.coding.range_coder import decode_bit, encode_bit
from vopcodec.compiler.decorators import entry


def test_fields_are_packed_high_bit_first_and_read_back():
    rng = np.random.default_rng(0)
    fields = [(int(rng.integers(1 << n)), int(n)) for n in rng.integers(0, 57, 400)]
    writer = bits.bit_writer(4000)
    for value, length in fields:
        bits.write_field(writer, value, length)
    data = bits.written_bytes(writer)
    text = "".join(f"{value:0{length}b}" for value, length in fields if length)
    assert "".join(f"{byte:08b}" for byte in data) == text.ljust(8 * len(data), "0")
    reader = bits.bit_reader(data)
    assert [bits.read_field(reader, length) for _, length in fields] == [value for value, _ in fields]
    assert not bits.overran(reader)


def test_reading_past_the_end_gives_zeros_and_is_noticed():
    reader = bits.bit_reader(b"\xff")
    assert [bits.read_field(reader, 40) for _ in range(4)] == [0xFF << 32, 0, 0, 0]
    assert bits.overran(reader)


@entry
def code_all(coder, symbols, probabilities, decoding):
    for k in range(len(symbols)):
        if decoding:
            symbols[k] = decode_bit(coder, probabilities[k])
        else:
            encode_bit(coder, symbols[k], probabilities[k])


@pytest.mark.parametrize("count", [0, 1, 2, 7, 50, 20_000])
def test_range_coder_round_trips_within_a_byte_of_the_entropy(count):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        probabilities = rng.choice([1, 300, 20_000, 32_768, 65_000, 65_535], count)
        symbols = (rng.integers(0, 65536, count) >= (probabilities if seed % 2 else 9000)).astype(np.int64)
        encoder = range_coder.range_encoder(2 * count)
        code_all(encoder, symbols, probabilities, False)
        data = range_coder.finish(encoder)
        decoded = np.zeros_like(symbols)
        code_all(range_coder.range_decoder(data), decoded, probabilities, True)
        np.testing.assert_array_equal(decoded, symbols)
        entropy = -np.log2(np.where(symbols, 65536 - probabilities, probabilities) / 65536).sum()
        assert 8 * len(data) <= entropy * 1.001 + 8
