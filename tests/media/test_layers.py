import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tests.media.files import colours, labels, masks_of, read, save_pictures
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.base.layers import dense_mask, flatten
from vopcodec.media import open_mask_output, read_masks, read_video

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


def written(source, path, **options):
    clip, pictures = read(None, source, layers=True)
    with open_mask_output(path, clip, len(pictures), sorted(clip.objects), **options) as output:
        for picture in pictures:
            mask = np.zeros((clip.height, clip.width), clip.mask.dtype)
            flatten(picture.layers, mask)
            output.write(picture._replace(mask=mask))
    return path


@pytest.mark.parametrize("count", [1, 3])
def test_arrays_of_layers_go_back_with_their_ids(tmp_path, count):
    ids, layers = [70_000, 5, 9][:count], LAYERS[:, :count]
    np.savez(tmp_path / "a.npz", masks=layers, ids=ids)
    back = np.load(written(tmp_path / "a.npz", tmp_path / "b.npz"))
    assert back["ids"].tolist() == sorted(ids)
    assert_array_equal(back["masks"], layers[:, np.argsort(ids)], strict=True)
    with pytest.warns(VopWarning, match="are the objects .*70000"):
        assert_array_equal(np.load(written(tmp_path / "a.npz", tmp_path / "b.npy")), back["masks"])


def test_ids_that_do_not_fit_are_told(tmp_path):
    np.savez(tmp_path / "a.npz", masks=LAYERS, ids=[4, 4, 5])
    with pytest.warns(VopWarning, match="numbered from 1"):
        assert_array_equal(read_masks(tmp_path / "a.npz", layers=True), LAYERS)


@pytest.mark.filterwarnings("ignore:.*start at 0")
def test_a_folder_for_each_object(tmp_path):
    np.save(tmp_path / "a.npy", LAYERS)
    for _ in range(2):
        written(tmp_path / "a.npy", tmp_path / "b", layers=True)
    assert_array_equal(Image.open(tmp_path / "b/003/00001.png"), LAYERS[1, 2] * 255)
    (tmp_path / "b/001").rename(tmp_path / "b/000")
    again = written(tmp_path / "b", tmp_path / "c")
    assert sorted(path.name for path in again.iterdir()) == ["000", "002", "003"]
    assert_array_equal(read_masks(again, layers=True), LAYERS)
    with pytest.raises(VopError, match="already holds the objects 000"):
        written(tmp_path / "a.npy", again, layers=True)


def test_label_maps_written_from_layers_tell_what_they_hide(tmp_path):
    np.save(tmp_path / "a.npy", LAYERS)
    with pytest.warns(VopWarning, match="hide 24 pixels.*--layers"):
        written(tmp_path / "a.npy", tmp_path / "b")
    assert_array_equal(read_masks(tmp_path / "b"), np.where(LAYERS[:, 2], 3, LAYERS[:, 0]))
    with pytest.raises(VopError, match="cannot hold layers"):
        written(tmp_path / "a.npy", tmp_path / "b.seg", layers=True)


def test_annotations_become_label_maps_unless_layers_are_asked_for(tmp_path):
    np.save(tmp_path / "a.npy", APART)
    annotations = written(tmp_path / "a.npy", tmp_path / "a.json")
    assert_array_equal(np.load(written(annotations, tmp_path / "b.npy")), labels(ids=[1, 3]))
    assert_array_equal(np.load(written(annotations, tmp_path / "b.npy", layers=True)), APART)
