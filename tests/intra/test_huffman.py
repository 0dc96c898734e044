import numpy as np
import pytest

from vopcodec.base.errors import DamagedStreamError
from vopcodec.coding.bits import bit_reader
from vopcodec.intra.dpcm import dpcm_fields, read_dpcm
from vopcodec.intra.fields import check_all_read, fields, pack
from vopcodec.intra.huffman import LONGEST_CODE, code_lengths, read_tables


def test_lengths_are_huffmans():
    assert code_lengths(np.array([45, 13, 0, 12, 16, 9, 5])).tolist() == [1, 3, 0, 3, 3, 4, 4]
    assert code_lengths(np.array([0, 7])).tolist() == [0, 1]


def test_lengths_are_limited_and_the_code_stays_complete():
    lengths = code_lengths(2 ** np.arange(30))
    assert lengths.max() <= LONGEST_CODE
    assert (0.5**lengths).sum() == 1


@pytest.mark.parametrize("lengths", [[1, 1, 1], [13]])
def test_an_impossible_table_is_refused(lengths):
    with pytest.raises(DamagedStreamError, match="Huffman"):
        read_tables(bit_reader(pack([fields(len(lengths), 6), fields(lengths, 4)])))


@pytest.mark.parametrize("spread", [0, 3, 8000])
def test_dpcm_is_lossless_inside_any_mask(spread):
    rng = np.random.default_rng(spread)
    masks = [rng.random((13, 20)) < share for share in (1, 0.6, 0)]
    pictures = [rng.integers(-spread, spread + 1, mask.shape) * mask for mask in masks]
    bits = bit_reader(pack(dpcm_fields(pictures, masks)))
    np.testing.assert_array_equal(read_dpcm(bits, masks), pictures)
    check_all_read(bits)
