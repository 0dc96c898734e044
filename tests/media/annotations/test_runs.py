import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from tests.media.annotations.documents import box, listed, packed
from vopcodec.base.layers import dense_mask, tight_shape
from vopcodec.media.annotations import runs
from vopcodec.media.annotations.segmentations import read_segmentation, write_segmentation

MASKS = arrays(bool, st.tuples(st.integers(1, 9), st.integers(1, 9)))


def edges_of(mask):
    return runs.edges_of_shape(tight_shape(mask), runs.Size(*mask.shape[::-1]))


@given(MASKS, st.sampled_from([1, 40]))
def test_edges_agree_with_pycocotools(mask, scale):
    mask = mask.repeat(scale, axis=0).repeat(scale, axis=1)
    size, edges = runs.Size(*mask.shape[::-1]), edges_of(mask)
    assert runs.unpack_counts(packed(mask)["counts"]).tolist() == listed(mask)["counts"]
    assert_array_equal(read_segmentation(packed(mask), size)[0], edges)
    assert write_segmentation(edges, {}, size) == packed(mask)
    assert (runs.area_of(edges), list(runs.box_of(edges, size))) == (mask.sum(), box(mask))
    if mask.any():
        assert_array_equal(dense_mask(runs.shape_of(edges, size), *size), mask)


@given(arrays(bool, (3, 5, 4)))
def test_union(masks):
    assert_array_equal(runs.union(list(map(edges_of, masks))), edges_of(masks.any(axis=0)))


@given(arrays(np.uint16, (5, 4), elements=st.sampled_from([0, 1, 300])))
def test_a_label_map_gives_each_objects_edges(labels):
    found = {id: edges.tolist() for id, edges in runs.edges_of_labels(labels).items()}
    assert found == {id: edges_of(labels == id).tolist() for id in (1, 300) if (labels == id).any()}


@given(st.lists(st.integers(0, 3), min_size=1, max_size=8).filter(sum))
def test_runs_of_no_length_come_back(counts):
    size, written = runs.Size(1, sum(counts)), {"size": [sum(counts), 1], "counts": counts}
    edges, form = read_segmentation(written, size)
    assert_array_equal(edges, edges_of(np.repeat(np.arange(len(counts)) % 2 == 1, counts)[:, None]))
    assert write_segmentation(edges, form, size) == written
