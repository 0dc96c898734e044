"""What `--shape-tolerance` saves, and what it costs."""

import numpy as np
from measuring import print_head, print_row
from scipy.ndimage import maximum_filter

import vopcodec
from benchmarks.masks import clips_in
from benchmarks.timing import Result, print_ratios

COLUMNS = ("share of exact", "IoU", "changes", "changes back")


def keeps_tolerance(source, decoded, pixels):
    for before, after in zip(source, decoded, strict=True):
        if np.setdiff1d(before, np.append(np.unique(after), 0)).size:
            return False
        for label in np.unique(after[after != before]):
            if ((after == label) & ~maximum_filter(before == label, 2 * pixels + 1, mode="constant")).any():
                return False
    return True


def mean_iou(source, decoded):
    """Over each object in each frame."""
    scores = []
    for before, after in zip(source, decoded, strict=True):
        for label in np.setdiff1d(before, [0]):
            scores.append(
                ((before == label) & (after == label)).sum() / ((before == label) | (after == label)).sum()
            )
    return np.mean(scores)


def flicker(labels):
    """How often a pixel changes its id from one frame to the next, and how often it changes back at once."""
    changes = labels[1:] != labels[:-1]
    return changes.sum(), (changes[1:] & (labels[2:] == labels[:-2])).sum()


def figures(labels, exact, pixels, preset="medium"):
    """The bytes, then a value for each of COLUMNS."""
    stream = vopcodec.encode(None, labels, preset=preset, shape_tolerance=pixels)
    decoded = vopcodec.decode(stream)[1]
    if not keeps_tolerance(labels, decoded, pixels):
        raise SystemExit(f"the decoded masks are not within {pixels} pixels of their source")
    return (
        len(stream),
        len(stream) / exact,
        mean_iou(labels, decoded),
        *np.divide(flicker(decoded), flicker(labels)),
    )


def cells(values):
    return (f"{value:.3f}" for value in values)


def cut_outs(data):
    """Objects with their texture at QP 8, with tolerance 1 over without. PSNR is on their common pixels."""
    rows = {}
    for name, labels in clips_in(data, "clips/*/masks"):
        video = vopcodec.read_video(data / "clips" / name / f"{name}.y4m")
        exact, near = (
            vopcodec.encode(video, labels, profile="modern", qp=8, shape_tolerance=k) for k in (0, 1)
        )
        (first, _), (second, masks) = map(vopcodec.decode, (exact, near))
        common = (masks > 0) & (labels > 0)
        errors = [np.mean((each.y[common].astype(float) - video.y[common]) ** 2) for each in (first, second)]
        area = np.count_nonzero(masks) / np.count_nonzero(labels)
        shape = vopcodec.info(near)["bits"]["shape"] / vopcodec.info(exact)["bits"]["shape"]
        gain = 10 * np.log10(errors[0] / errors[1])
        rows[name] = len(near) / len(exact), shape, area, mean_iou(labels, masks), gain
    print_ratios(("file", "masks", "area", "IoU", "luma PSNR gained, dB"), rows, np.mean)


def tolerance(data):
    """Whole files of masks alone. Shares are of exact `medium`, and changes over the source's."""
    clips = dict(clips_in(data, "clips/*/masks"))
    clips |= {name: labels for name, labels in clips_in(data, "large/*/masks") if labels.shape[1] == 480}
    exact = {name: len(vopcodec.encode(None, labels)) for name, labels in clips.items()}
    rows = {name: figures(labels, exact[name], 1) for name, labels in clips.items()}
    print_head("masks", "exact", "tolerance 1", *COLUMNS)
    for name, (size, *values) in rows.items():
        print_row(name, f"{exact[name]:,}", f"{size:,}", *cells(values))
    _, shares, _, *flickers = columns = np.transpose(list(rows.values()))
    print_row("**mean**", "", "", *cells(columns[1:].mean(axis=1)))
    print_head("mean with", *COLUMNS)
    for pixels, preset in ((1, "fast"), (2, "medium"), (4, "medium"), (8, "medium")):
        others = [figures(labels, exact[name], pixels, preset)[1:] for name, labels in clips.items()]
        print_row(f"tolerance {pixels}, `{preset}`", *cells(np.mean(others, axis=0)))
    return [
        Result("masks with tolerance 1, bytes over exact", shares.mean(), 0.5, is_limit=True),
        Result("masks with tolerance 1, most flicker over the source's", np.max(flickers), 1, is_limit=True),
    ]
