"""Annotation files as their data sets write them. pycocotools makes and measures the masks."""

import json
import warnings
from pathlib import Path

import numpy as np
from pycocotools import mask as coco

import vopcodec
from vopcodec.cli.main import app

HEIGHT, WIDTH = 24, 32


def layers(frames=4):
    """Three objects. The first lies inside the second and leaves; the third lies along the borders."""
    masks = np.zeros((frames, 3, HEIGHT, WIDTH), bool)
    for k in range(frames):
        masks[k, 0, 6:10, 5 + k : 9 + 2 * k] = k != 2
        masks[k, 1, 3:15, 2 + k : 20] = True
        masks[k, 2, :2, :2] = masks[k, 2, :, -2:] = True
    return masks


def packed(mask):
    runs = coco.encode(np.asfortranarray(mask, np.uint8))
    return {"size": runs["size"], "counts": runs["counts"].decode()}


def listed(mask):
    flat = mask.T.ravel()
    counts = np.diff([0, *(np.flatnonzero(flat[1:] != flat[:-1]) + 1), flat.size]).tolist()
    return {"size": list(mask.shape), "counts": [0] * int(flat[0]) + counts}


def box(mask):
    return coco.toBbox(packed(mask)).tolist()


def unpacked(runs):
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        is_list = isinstance(runs["counts"], list)
        return coco.decode(coco.frPyObjects(runs, *runs["size"]) if is_list else runs).astype(bool)


CATEGORIES = [{"id": 1, "name": "hand"}, {"id": 2, "name": "person"}, {"id": 5, "name": "wall"}]


def visible(masks):
    return [(k, n, mask) for k, frame in enumerate(masks) for n, mask in enumerate(frame) if mask.any()]


def results(masks):
    entries = [
        {
            "image_id": k,
            "track_id": 7 + n,
            "category_id": 2,
            "score": 0.5 + k / 8,
            "segmentation": packed(mask),
        }
        for k, n, mask in visible(masks)
    ]
    return sorted(entries, key=lambda entry: -entry["track_id"])


def coco_file(masks, folders=("clip",)):
    images, annotations = [], []
    for folder in folders:
        first = len(images) + 10
        for k in reversed(range(len(masks))):
            images.append(
                {"id": first + k, "file_name": f"{folder}/{k:05d}.jpg", "width": WIDTH, "height": HEIGHT}
            )
        for k, n, mask in visible(masks):
            annotations.append(
                {"id": 900100000000 + len(annotations), "image_id": first + k, "category_id": (1, 2, 5)[n]}
                | {"segmentation": (packed, packed, listed)[n](mask), "iscrowd": int(n == 2)}
                | {"area": float(mask.sum() + 0.25) if k == 1 else int(mask.sum()), "bbox": box(mask)}
            )
    return {"info": {"year": 2017}, "images": images, "annotations": annotations, "categories": CATEGORIES}


def cvat_coco(masks):
    document = coco_file(masks)
    for entry in document["annotations"]:
        entry["attributes"] = {"track_id": entry["category_id"] - 1, "occluded": entry["image_id"] == 11}
    return document


def youtube_vis(masks, names=("0a1b",), ids=(3, 4, 70000)):
    videos, annotations = [], []
    for number, name in enumerate(names, 1):
        files = [f"{name}/{5 * k:05d}.jpg" for k in range(len(masks))]
        videos.append(
            {"id": number, "width": WIDTH, "height": HEIGHT, "length": len(masks), "file_names": files}
        )
        for n, id in enumerate(ids):
            own = [mask if mask.any() else None for mask in np.roll(masks[:, n], number - 1, axis=-1)]
            lists = {"segmentations": listed, "bboxes": box, "areas": lambda mask: int(mask.sum())}
            annotations.append(
                {"id": id + 10 * (number - 1), "video_id": number, "category_id": (1, 2, 5)[n], "length": 1}
                | {key: [None if mask is None else make(mask) for mask in own] for key, make in lists.items()}
                | {"occlusion": [f"level {k + n}" for k in range(len(masks))]}
            )
    return {"info": {}, "videos": videos[::-1], "annotations": annotations, "categories": CATEGORIES}


def sa_v(masks):
    areas = masks.sum(axis=(2, 3)).T
    means = [float(own[own > 0].mean()) for own in areas]
    return {
        "video_id": "sav_1",
        "video_duration": len(masks) / 6,
        "video_frame_count": 4.0 * len(masks),
        "video_height": float(HEIGHT),
        "video_width": float(WIDTH),
        "masklet": [list(map(packed, frame)) for frame in masks],
        "masklet_id": list(range(len(areas))),
        "masklet_size_abs": means,
        "masklet_size_rel": [round(mean / HEIGHT / WIDTH, 10) for mean in means],
        "masklet_frame_count": [len(masks)] * len(areas),
        "masklet_type": ["auto", "manual", "secret"][: len(areas)],
        "masklet_stability_score": (1 / (1 + areas.T)).tolist(),
        "masklet_num": len(areas),
    }


def sa_1b(masks):
    annotations = [
        {
            "id": 523353737 - n,
            "segmentation": packed(mask),
            "area": int(mask.sum()),
            "predicted_iou": 0.9 + n / 64,
        }
        | {"bbox": np.subtract(box(mask), [0, 0, 1, 1]).tolist(), "crop_box": [0.0, 0.0, 9.0, 9.0]}
        for n, mask in enumerate(masks[0])
    ]
    image = {"image_id": 1, "width": WIDTH, "height": HEIGHT, "file_name": "sa_1.jpg"}
    return {"image": image, "annotations": annotations}


def mots(masks, first=0):
    return "".join(
        f"{first + k} {1001 + 1000 * n} {n + 1} {HEIGHT} {WIDTH} {packed(mask)['counts']}\n"
        for k, n, mask in visible(masks)
    )


def save(document, name="in.json"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(document if isinstance(document, str) else json.dumps(document))
    return name


def load(name="out.json"):
    return json.loads(Path(name).read_text())


def exactly(document):
    """Equal texts are equal as JSON, with 1 apart from 1.0."""
    return json.dumps(document, sort_keys=True, indent=0)


def run(line):
    app(line.split(), standalone_mode=False)


def read(document, name="in.json", **options):
    return vopcodec.read_masks(save(document, name), layers=True, **options)


def round_trip(document, flags=""):
    run(f"encode --mask {save(document)} -o a.vop {flags}")
    run("decode a.vop --mask-out out.json")
    return load()
