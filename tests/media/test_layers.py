import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.media.files import colours, labels, masks_of, read, save_pictures
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.base.layers import dense_mask
from vopcodec.media import read_masks, read_video

APART = np.stack([labels() == 1, labels() < 0, labels() == 2], axis=1)
LAYERS = APART.copy()
LAYERS[:, 2, 2:4, 4:8] = True  # 8 pixels of the first object


@pytest.mark.filterwarnings("ignore:each array in")
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.float32])
def test_arrays_of_layers(tmp_path, dtype):
    layers = LAYERS.astype(dtype)
    np.save(tmp_path / "a.npy", layers)
    np.save(tmp_path / "columns.npy", np.asfortranarray(layers))
    np.savez_compressed(tmp_path / "a.npz", masks=layers, frames=colours())
    for name, frames in (("each", layers), ("each-with-a-channel", layers[:, :, None])):
        (tmp_path / name).mkdir()
        for index, frame in enumerate(frames):
            np.save(tmp_path / name / f"{index}.npy", frame)
    for path in tmp_path.iterdir():
        found = read_masks(path, layers=True)
        assert found.dtype == bool
        assert_array_equal(found, LAYERS)
    assert_array_equal(read_video(tmp_path / "a.npz", keep_format=True).rgb(), colours())


def test_one_label_map_tells_what_it_hides(tmp_path):
    np.save(tmp_path / "a.npy", LAYERS)
    with pytest.warns(VopWarning, match=r"overlap.* 24 pixels"):
        assert_array_equal(read_masks(tmp_path / "a.npy"), np.where(LAYERS[:, 2], 3, LAYERS[:, 0]))
    for flags in ({"mask_kind": "binary"}, {"mask_threshold": 1}, {"grey_alpha": True}):
        assert_array_equal(read_masks(tmp_path / "a.npy", **flags), LAYERS.any(axis=1) * 255)


def test_label_maps_as_layers(tmp_path):
    masks = labels(ids=[40, 7, 255])
    found = read_masks(save_pictures(tmp_path / "a", masks), layers=True, ignore_label=255)
    assert_array_equal(found, np.stack([masks == 7, masks == 40], axis=1))


def test_layers_are_paired_and_filled(tmp_path):
    np.save(tmp_path / "a.npy", LAYERS[:2])
    frames = save_pictures(tmp_path / "frames", colours())
    with pytest.warns(VopWarning, match="--fill-gaps empty"):
        clip, pictures = read(frames, tmp_path / "a.npy", layers=True, fill_gaps="empty")
    assert (clip.mask.layered, list(clip.objects)) == (True, [1, 2, 3])
    assert [sorted(picture.layers) for picture in pictures] == [[1, 3], [1, 3], []]
    assert_array_equal(dense_mask(pictures[1].layers[3], 38, 26), LAYERS[1, 2])


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (LAYERS * 2.0 - 1, "object 1 in frame 0 of .* from -1 to 1"),
        (np.moveaxis(LAYERS, 1, -1), "has the shape"),
    ],
)
def test_what_is_not_layers(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(VopError, match=cause):
        masks_of(read(None, tmp_path / "a.npy")[1])
