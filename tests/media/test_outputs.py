from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from tests.media.files import colours, labels, largest_error, masks_of, noise, read, save_pictures
from vopcodec.base.clip import ClipFormat, MaskFormat, Picture
from vopcodec.base.colour import Colour, rgb_to_planes
from vopcodec.base.errors import VopError, VopWarning
from vopcodec.base.video import Frame
from vopcodec.media import Backdrop, open_mask_output, open_video_output, read_masks, read_video

RGB, MASKS = colours(width=37, height=25), labels(ids=[1, 255])[:, :25, :37]
ALPHA = (MASKS == 1) * 255
CLIP = ClipFormat(37, 25, Fraction(30000, 1001), mask=MaskFormat(ignored=(255,)))


def pictures_in(colour=CLIP.colour):
    frames = (Frame(*rgb_to_planes(rgb, colour), colour.matrix, colour.full_range) for rgb in RGB)
    return list(map(Picture, frames, MASKS))


def write(opener, path, pictures, clip=CLIP):
    with opener(path, clip, len(pictures)) as output:
        for picture in pictures:
            output.write(picture)
    return path


def test_y4m_keeps_the_whole_format(tmp_path):
    colour = Colour("bt709", True)
    clip = replace(CLIP, colour=colour, pixel_aspect=Fraction(12, 11), chroma_siting="left", mask=None)
    path = write(open_video_output, tmp_path / "a.y4m", pictures_in(colour), clip)
    assert read(path)[0] == clip
    with av.open(str(path)) as container:
        for frame, picture in zip(container.decode(video=0), pictures_in(colour), strict=True):
            assert bytes(frame.planes[0])[:37] == picture.frame.y[0].tobytes()


def test_raw_and_standard_output(tmp_path, capsysbinary):
    planes = [b"".join(plane.tobytes() for plane in picture.frame.planes) for picture in pictures_in()]
    assert write(open_video_output, tmp_path / "a.yuv", pictures_in()).read_bytes() == b"".join(planes)
    write(open_video_output, "-", pictures_in())
    assert capsysbinary.readouterr().out.split(b"FRAME\n")[1:] == planes


@pytest.mark.filterwarnings("ignore:.*(reduced|soft alpha|8 bits leave)")
@pytest.mark.parametrize("name", ["a.webm", "a.MOV", "frames", "qp7.5"])
@pytest.mark.parametrize("colour", [Colour(), Colour("bt709", True)])
def test_formats_with_alpha(tmp_path, name, colour):
    path = write(open_video_output, tmp_path / name, pictures_in(colour), replace(CLIP, colour=colour))
    clip, pictures = read(path)
    assert path.is_dir() or clip.fps == CLIP.fps
    assert_array_equal(masks_of(pictures), ALPHA)
    assert (
        largest_error(np.stack([picture.frame.rgb() for picture in pictures])[ALPHA > 0], RGB[ALPHA > 0]) <= 9
    )


def test_webm_has_no_grey_fringe(tmp_path):
    inside = ALPHA[0] > 0
    frame = Frame(*rgb_to_planes(np.uint8([200, 30, 30]) * inside[..., None], Colour(), inside))
    video = read_video(write(open_video_output, tmp_path / "a.webm", [Picture(frame, MASKS[0])]))
    assert frame.v[4, 3] == 128 and abs(int(video.v[0, 4, 3]) - int(frame.v[3, 3])) < 8


@pytest.mark.parametrize("name", ["a.mov", "a.mp4"])
def test_containers_keep_the_pixel_aspect(tmp_path, name):
    clip = ClipFormat(38, 26, planes=1, pixel_aspect=Fraction(2))
    path = write(open_video_output, tmp_path / name, [Picture(Frame(labels()[0]), None)] * 2, clip)
    with av.open(str(path)) as container:
        assert container.streams.video[0].sample_aspect_ratio == 2


def test_mp4_says_what_it_cannot_do(tmp_path):
    with pytest.warns(VopWarning) as notes:
        video = read_video(write(open_video_output, tmp_path / "a.mp4", pictures_in()))
    assert all(part in str([str(note.message) for note in notes]) for part in ("no alpha", "to 38x26"))
    assert np.abs(video.rgb()[:, :25, :37] - RGB * (ALPHA[..., None] / 255)).mean() < 6


def test_one_grey_frame_is_a_plain_png(tmp_path):
    picture = Picture(Frame(noise(25, 37)), None)
    path = write(open_video_output, tmp_path / "a.png", [picture], ClipFormat(37, 25, planes=1))
    assert_array_equal(Image.open(path), picture.frame.y)


@pytest.mark.parametrize("name", ["a", "a.tif", "a.npy", "a.npz", "a.seg", "a.y4m"])
@pytest.mark.parametrize(("dtype", "ids"), [("bool", [1]), ("uint8", [1, 200]), ("uint16", [1, 60000])])
def test_masks_come_back(tmp_path, name, dtype, ids):
    masks, eight_bits = labels(ids=ids, dtype=dtype), name in ("a.seg", "a.y4m")
    arguments = (
        tmp_path / name,
        [Picture(None, mask) for mask in masks],
        ClipFormat(38, 26, mask=MaskFormat(dtype)),
    )
    if eight_bits and dtype == "uint16":
        with pytest.raises(VopError, match="60000"):
            write(open_mask_output, *arguments)
        assert not list(tmp_path.iterdir())
        return
    expected = masks * np.uint8(255) if eight_bits and dtype == "bool" else masks
    assert_array_equal(read_masks(write(open_mask_output, *arguments), size="38x26"), expected, strict=True)


def test_a_short_palette_loses_no_id(tmp_path):
    clip = replace(CLIP, mask=MaskFormat(palette=b"\0\0\0abc"))
    image = Image.open(write(open_mask_output, tmp_path / "a", pictures_in(), clip) / "00002.png")
    assert bytes(image.getpalette()[:6]) == clip.mask.palette
    assert_array_equal(image, MASKS[2])


def test_hostile_names_stay_inside_and_apart(tmp_path):
    names = [
        "../out",
        str(tmp_path / "abs"),
        "same",
        "same",
        "",
        "a\0b",
        "x" * 300,
        "00000",
        ".hidden",
        "a.b",
    ]
    with pytest.warns(VopWarning, match="unfit"):
        write(open_mask_output, tmp_path / "a", [Picture(None, MASKS[0], None, name) for name in names])
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
    written = {path.stem for path in (tmp_path / "a").iterdir()}
    assert len(written) == len(names) and {"same", "a.b"} <= written


def test_a_shorter_run_neither_mixes_with_nor_deletes_an_earlier_one(tmp_path):
    folder = write(open_mask_output, tmp_path / "a", pictures_in())
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(VopError, match=r"00002.png"):
        write(open_mask_output, folder, pictures_in()[1:])
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    write(open_mask_output, folder, pictures_in()[::-1])
    assert_array_equal(read_masks(folder, mask_kind="labels"), MASKS[::-1])


@pytest.mark.parametrize("name", ["a.y4m", "a.webm", "a.mov", "frames"])
def test_an_interrupted_run_leaves_nothing(tmp_path, name):
    with pytest.raises(KeyboardInterrupt), open_video_output(tmp_path / name, CLIP, 3) as output:
        output.write(pictures_in()[0])
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("opener", [open_video_output, open_mask_output])
@pytest.mark.parametrize("name", ["a.avi", "a.jpg", "a.png"])
def test_unfit_formats_are_refused_at_once(tmp_path, opener, name):
    with pytest.raises(VopError, match="folder"), opener(tmp_path / name, CLIP, 3):
        pytest.fail("the output was opened")


def test_backdrop_repeats_a_short_clip(tmp_path):
    folder = save_pictures(tmp_path / "a", np.uint8([0, 255]).repeat(25 * 37 * 3).reshape(2, 25, 37, 3))
    with pytest.warns(VopWarning, match="starts again"), Backdrop(folder, CLIP) as backdrop:
        for picture, luma, alpha in zip(pictures_in(), (16, 235, 16), ALPHA, strict=True):
            composed = backdrop.compose(picture)
            assert composed.mask is None
            assert_array_equal(composed.frame.y, np.where(alpha, picture.frame.y, luma))


def test_backdrop_is_scaled_and_blended(tmp_path):
    Image.new("RGB", (90, 90), (0, 0, 200)).save(tmp_path / "a.png")
    picture = pictures_in()[0]._replace(mask=np.full((25, 37), 51, np.uint8))
    clip = replace(CLIP, mask=MaskFormat(grey_alpha=True))
    with pytest.warns(VopWarning, match="scaled"), Backdrop(tmp_path / "a.png", clip) as backdrop:
        assert largest_error(backdrop.compose(picture).frame.rgb(), 0.2 * RGB[0] + (0, 0, 160)) <= 3
