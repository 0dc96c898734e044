"""Keep the small streams in tests/stored, which hold every release to decoding older files alike.

python tools/stored_streams.py add      makes those in RECIPES that are not there yet
python tools/stored_streams.py check    decodes them all and compares their hashes

A stream that has been released is never made again.
"""

import hashlib
import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import vopcodec
from vopcodec.base.samples import SampleFormat
from vopcodec.base.video import video_of

FOLDER = Path(__file__).resolve().parents[1] / "tests" / "stored"
HASHES = FOLDER / "hashes.json"

_INTRA_CODERS = ("ambtc", "ebtc3:vq=both", "ebtc4:block=8", "hc-btc", "progressive-dct", "wavelet-pvq")
# Beside the settings, "masks" says which kind to give, and "video" whether and how to give the picture.
RECIPES: dict[str, dict[str, Any]] = {
    **{f"classic-{tool}.vop": {"boundary": tool} for tool in ("pad", "bbm", "fit", "sadct", "best")},
    **{f"intra-{coder.split(':')[0]}.vop": {"intra_coder": coder, "masks": "one"} for coder in _INTRA_CODERS},
    **{
        f"modern-{preset}.vop": {"profile": "modern", "preset": preset}
        for preset in ("fast", "medium", "slow")
    },
    **{
        f"{profile}-{name}.vop": {"profile": profile, **recipe}
        for profile in ("classic", "modern")
        for name, recipe in {
            "alpha": {"masks": "soft", "grey_alpha": True},
            "background": {"background": 20, "ignore_label": 2, "gop": 3, "palette": bytes(range(9))},
            "grey-frames": {"masks": None, "video": "grey"},
            "masks": {"video": None},
        }.items()
    },
    "classic-lossy-shape.vop": {"shape_error": 96, "quantizer": "mpeg", "dc_ac_prediction": False},
    "progressive-frames.vop": {"intra_coder": "progressive-dct", "gop": 1, "masks": None, "qp": 20},
    "binary.m4v": {"object": 1, "shape_error": 40},
    "grey.m4v": {"masks": "soft", "grey_alpha": True, "boundary": "sadct", "quantizer": "mpeg"},
    "rectangular.m4v": {"masks": None, "gop": 4},
    # "form" is a layout and a depth.
    **{
        f"exact-{layout}.vop": {"clip": "small", "form": (layout, depth), **recipe}
        for layout, depth, recipe in (
            ("grey", 16, {"lossless": True, "masks": None}),
            ("420", 8, {"lossless": True}),
            ("422", 10, {"max_error": 3}),
            ("444", 12, {"max_error": 40, "background": 12}),
            ("rgb", 8, {"lossless": True, "masks": "soft", "grey_alpha": True}),
            ("rgba", 16, {"max_error": 900, "background": 12}),
        )
    },
    "deep-grey.vop": {"form": ("grey", 12), "keep_format": True, "masks": None},
    "deep-420.vop": {"form": ("420", 10), "keep_format": True},
    "alpha-apart.vop": {"profile": "modern", "masks": "soft", "grey_alpha": True},
    "alpha-outline.vop": {"masks": "soft", "grey_alpha": True},
    **{
        f"masks-{name}.vop": {"clip": "long", "video": None, "gop": 36, **recipe}
        for name, recipe in {
            "fast": {"preset": "fast"},
            "tolerance": {"shape_tolerance": 1},
            "tolerance-fast": {"shape_tolerance": 2, "preset": "fast"},
        }.items()
    },
    # Long enough for full runs of B-VOPs, several anchors and two groups.
    **{
        f"long-{name}": {"clip": "long", "gop": 36, **recipe}
        for name, recipe in {
            "modern-fast.vop": {"profile": "modern", "preset": "fast", "qp": 12},
            "modern-medium.vop": {"profile": "modern", "qp": 4},
            "modern-slow.vop": {"profile": "modern", "preset": "slow", "background": 10},
            "modern-alpha.vop": {"profile": "modern", "masks": "soft", "grey_alpha": True},
            "modern-frames.vop": {"profile": "modern", "masks": None, "qp": 5},
            "modern-plain.vop": {"profile": "modern", "disable": "b-vops,trellis-quantizer,overlap"},
            "modern-masks.vop": {"video": None},
            "classic-bbm.vop": {"qp": 14, "background": 24},
            "classic-best.vop": {"boundary": "best", "qp": 12},
            "binary.m4v": {"object": 2, "qp": 14},
        }.items()
    },
    # Texture prior 1, and the tools that came with it.
    **{
        f"warps-{name}.vop": {"clip": "long", "gop": 36, "profile": "modern", **recipe}
        for name, recipe in {
            "fast": {"preset": "fast", "qp": 12},
            "medium": {"qp": 5, "background": 12},
            "slow": {"preset": "slow", "qp": 4},
            "frames": {"preset": "slow", "qp": 5, "masks": None},
            "deep-grey": {"preset": "slow", "form": ("grey", 12), "keep_format": True},
        }.items()
    },
    **{f"objects-{name}.vop": {} for name in ("layers", "wide-ids", "whole", "edited")},
}
_LONG_FRAMES = 48


def in_form(video: vopcodec.Video, samples: SampleFormat) -> vopcodec.Video:
    """Its luma, red, green and blue serve as planes. The bits that it lacks are noise."""
    rng, more = np.random.default_rng(0), samples.depth - 8
    channels = [video.y, *np.moveaxis(video.rgb(), -1, 0)]
    planes = [
        channel[:, :: 1 << down, :: 1 << across].astype(samples.dtype) << more
        for channel, (down, across) in zip(channels, samples.shifts, strict=False)
    ]
    noisy = [plane + rng.integers(0, 1 << more, plane.shape, samples.dtype) for plane in planes]
    return video_of(noisy, samples, video.colour)


def _with_objects(name: str) -> bytes:
    from vopcodec.media.synthetic import sample_clip

    video, labels = sample_clip(66, 50, 10, seed=2)
    layers = np.stack([labels > 0, labels == 1, np.roll(labels == 2, 5, axis=2)], axis=1)
    if name == "wide-ids":
        return vopcodec.encode(video, labels.astype(np.int64) << 33, gop=6)
    if name == "whole":
        return vopcodec.encode(video, labels, picture="whole", gop=6, qp=16)
    scores = [{0: {"time": k}, 70_000: {"score": k / 8, "note": str(k)}} for k in range(len(video))]
    known: dict[str, Any] = {"objects": {3: {"is": "cup"}}, "metadata": {"split": "val"}, "facts": scores}
    data = vopcodec.encode(video, layers, ids=[3, 9, 70_000], object_qp={9: 4}, background=20, **known)
    if name == "layers":
        return data
    soft = vopcodec.encode(video[:4], (labels[:4] > 0) * np.uint8(140), grey_alpha=True, gop=2)
    holed = vopcodec.edit([vopcodec.encode(video, labels, background=20, qp=16)], drop=1)
    uppers = [vopcodec.edit([data], drop=9), _with_objects("whole"), soft]
    return vopcodec.edit([holed, *uppers], stack=True, move=(7, -4))


def make(name: str) -> bytes:
    if name.startswith("objects-"):
        return _with_objects(name.removeprefix("objects-").removesuffix(".vop"))

    from scipy.ndimage import gaussian_filter

    from vopcodec.media.synthetic import sample_clip

    settings = dict(RECIPES[name], container=name[-3:])
    length = settings.pop("clip", None)
    if length == "long":
        colour, labels = sample_clip(138, 102, _LONG_FRAMES, seed=2)
        for label, absent in ((1, slice(29, None)), (2, slice(19, 22))):  # one leaves, one comes back
            labels[absent][labels[absent] == label] = 0
    else:
        colour, labels = sample_clip(*((46, 38) if length == "small" else (90, 70)), 6, seed=2)
    soft = gaussian_filter(255.0 * (labels > 0), (0, 1, 1)).astype(np.uint8)
    masks = {"labels": labels, "one": labels == 1, "soft": soft, None: None}[settings.pop("masks", "labels")]
    if "form" in settings:
        return vopcodec.encode(in_form(colour, SampleFormat(*settings.pop("form"))), masks, **settings)
    grey = vopcodec.Video(
        colour.y[:, :-1, :-1], fps="24000/1001", names=list("abcdef") if len(labels) == 6 else None
    )
    return vopcodec.encode(
        {"colour": colour, "grey": grey, None: None}[settings.pop("video", "colour")], masks, **settings
    )


def fingerprint(path: Path) -> str:
    video, masks = vopcodec.decode(path)
    arrays = [masks] if video is None else [video.y, video.u, video.v, video.alpha, masks]
    digest = hashlib.sha256(b"" if video is None else f"{video.fps} {video.names}".encode())
    for array in arrays:
        if array is not None:
            digest.update(f"{array.dtype} {array.shape}".encode() + array.tobytes())
    if path.name.startswith("objects-"):
        known = [vopcodec.info(path)[key] for key in ("object_ids", "objects", "metadata", "facts")]
        layers = np.asarray(vopcodec.decode(path, layers=True)[1])
        digest.update(json.dumps(known).encode() + layers.tobytes())
    return digest.hexdigest()


def main() -> int:
    warnings.simplefilter("ignore", vopcodec.VopWarning)
    hashes = json.loads(HASHES.read_text()) if HASHES.exists() else {}
    if sys.argv[1:] == ["add"]:
        FOLDER.mkdir(exist_ok=True)
        for name in RECIPES.keys() - hashes.keys():
            (FOLDER / name).write_bytes(make(name))
            hashes[name] = fingerprint(FOLDER / name)
        HASHES.write_text(json.dumps(hashes, indent=1, sort_keys=True) + "\n")
        return 0
    if sys.argv[1:] != ["check"]:
        sys.exit(__doc__)
    changed = [name for name, expected in hashes.items() if fingerprint(FOLDER / name) != expected]
    print(f"{len(hashes) - len(changed)} streams decode as they did; changed: {', '.join(changed) or 'none'}")
    return 1 if changed or not hashes else 0


if __name__ == "__main__":
    sys.exit(main())
