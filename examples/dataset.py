"""Map-style data sets over .vop files, as torch.utils.data.DataLoader takes them. They need no torch.

python examples/dataset.py clip.vop other.vop
"""

import bisect
import itertools
import sys

import numpy as np

import vopcodec


class ObjectFrames:
    """Item k is (image, mask): float32 (3, rows, columns) from 0 to 1, and the ids as int64."""

    def __init__(self, paths: list[str]) -> None:
        # Opening reads only the header and the index, and a clip survives the trip to a worker.
        self.clips = [vopcodec.open(path) for path in paths]
        self.starts = [0, *itertools.accumulate(map(len, self.clips))]

    def __len__(self) -> int:
        return self.starts[-1]

    def __getitem__(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        which = bisect.bisect_right(self.starts, index) - 1
        frame, mask = self.clips[which][index - self.starts[which]]
        return frame.rgb().transpose(2, 0, 1).astype(np.float32) / 255, mask.astype(np.int64)


class ObjectWindows:
    """Item k is a few frames of one clip, with a mask for each object that shows in them.

    It is (images, masks, facts): float32 (frames, 3, rows, columns) from 0 to 1, bool (frames, objects, rows,
    columns), and a dict for each object. Windows start every `length` frames: encode with that --gop.
    """

    def __init__(self, paths: list[str], length: int = 8) -> None:
        clips = [vopcodec.open(path, layers=True) for path in paths]
        self.windows = [
            (clip, start, min(start + length, len(clip)))
            for clip in clips
            for start in range(0, len(clip), length)
        ]

    def __len__(self) -> int:
        return len(self.windows)

    def __getitem__(self, index: int) -> tuple[np.ndarray, np.ndarray, list[dict]]:
        clip, start, stop = self.windows[index]
        rgb, masks = clip.window(start, stop)
        shown = masks.any(axis=(0, 2, 3))
        facts = [clip.objects.get(id, {}) for id in itertools.compress(clip.object_ids, shown)]
        return rgb.transpose(0, 3, 1, 2).astype(np.float32) / 255, masks[:, shown], facts


if __name__ == "__main__":
    frames = ObjectFrames(sys.argv[1:])  # with torch: DataLoader(frames, shuffle=True, num_workers=4)
    covered = [np.mean(frames[k][1] > 0) for k in np.random.default_rng().permutation(len(frames))]
    print(f"{len(frames)} frames, of which objects cover {np.mean(covered):.1%}")
