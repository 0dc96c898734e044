"""Measure the intra coders, and write docs/still-results.md and its figure again.

python tools/still_results.py DATA
"""

import argparse
import bisect
from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from PIL import features
from still_peers import flat_jpeg, jpeg, jpeg_2000, opened

import vopcodec
from vopcodec.base.arrays import Array

TOOLS = Path(__file__).resolve().parent
PEERS = ("JPEG", "flat JPEG", "JPEG 2000")

# The papers' figures: bpp and SNR for BTC, bpp and PSNR for the rest.
BTC_PAPER = {
    "ambtc": (2.0, 22.90),
    "ebtc3": (2.6, 25.67),
    "ebtc4": (3.7, 30.10),
    "ebtc4:block=8": (2.4, 25.2),
    "ambtc:vq=moments": (1.63, 22.88),
    "ambtc:vq=plane": (1.44, 21.12),
    "ambtc:vq=both": (1.0, 20.14),
    "ebtc4:vq=moments": (2.63, 29.29),
    "ebtc4:vq=plane": (2.31, 24.12),
    "ebtc4:vq=both": (1.25, 24.0),
}
HC_BTC_PAPER = {
    "hc-btc:threshold=12,filter=false": {"girl256": (0.490, 30.9), "cronkite256": (0.324, 32.0)},
    "hc-btc:threshold=16,filter=false": {"girl256": (0.414, 30.6), "cronkite256": (0.300, 31.8)},
    "hc-btc:threshold=20,filter=false": {"girl256": (0.364, 30.1), "cronkite256": (0.285, 31.6)},
    "hc-btc:threshold=20": {"girl256": (0.364, 31.3), "cronkite256": (0.285, 33.8)},
}
WAVELET_PVQ_PAPER = {"wavelet-pvq:bpp=0.24": (0.240, 33.00)}

PROGRESSIVE_RUNS = [
    ("girl256", "progressive-dct:bpp=0.5", 3),
    ("girl256", "progressive-dct:bpp=0.5,step=4", 3),
    ("girl256", "progressive-dct:thresholds=24/8/3/1", 4),
    ("lena256", "progressive-dct:bpp=0.75", 3),
]
WAVELET_PVQ_RUNS = [f"wavelet-pvq:bpp={bpp}" for bpp in ("0.12", "0.24", "0.24,low_step=8", "0.5", "1", "2")]


class Point(NamedTuple):
    bpp: float
    psnr: float


class Picture:
    """A test picture, with the peers' curves on it."""

    def __init__(self, path: Path) -> None:
        self.video = vopcodec.read_video(path)
        self.grey = opened(path.read_bytes())
        files = (
            [jpeg(self.grey, quality) for quality in range(1, 101)],
            [flat_jpeg(self.grey, step) for step in range(2, 256)],
            [jpeg_2000(self.grey, bpp) for bpp in np.geomspace(0.06, 4.5, 36)],
        )
        self.peers = {
            peer: np.array(sorted(self._point(data, opened(data)) for data in coded))
            for peer, coded in zip(PEERS, files, strict=True)
        }
        self.psnr_less_snr = 10 * np.log10(255**2 / np.mean(self.grey.astype(float) ** 2))

    def _point(self, data: bytes, decoded: Array) -> Point:
        error = np.mean((decoded.astype(float) - self.grey) ** 2)
        return Point(8 * len(data) / self.grey.size, 10 * np.log10(255**2 / error))

    def measure(self, coder: str, stages: int | None = None) -> Point:
        data = vopcodec.encode(self.video, None, intra_coder=coder)
        if stages:
            data = data[
                : bisect.bisect(range(len(data)), False, key=lambda size: decodes(data[:size], stages))
            ]
        return self._point(data, vopcodec.decode(data, stages=stages)[0].y[0])

    def peer_cells(self, bpp: float) -> list[str]:
        curves = self.peers.values()
        found = [np.interp(np.log(bpp), np.log(curve[:, 0]), curve[:, 1], np.nan, np.nan) for curve in curves]
        return ["" if np.isnan(psnr) else f"{psnr:.2f}" for psnr in found]

    def cells(self, point: Point) -> list[str]:
        return [f"{point.bpp:.3f}", f"{point.psnr:.2f}", *self.peer_cells(point.bpp)]


def decodes(data: bytes, stages: int) -> bool:
    try:
        vopcodec.decode(data, stages=stages)
    except vopcodec.VopError:
        return False
    return True


def paper_cells(figures: tuple[float, float] | None) -> list[str]:
    return [f"{figures[0]:.3f}", f"{figures[1]:.2f}"] if figures else ["", ""]


def table(heads: list[str], rows: list[list[object]]) -> str:
    lines = [[*heads, *PEERS], ["---"] * (len(heads) + len(PEERS)), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def btc_table(lena: Picture) -> str:
    rows = []
    for coder, paper in BTC_PAPER.items():
        ours = lena.measure(coder)
        bpp, *rest = lena.cells(ours)
        rows.append([f"`{coder}`", *paper_cells(paper), bpp, f"{ours.psnr - lena.psnr_less_snr:.2f}", *rest])
    return table(["coder", "paper bpp", "paper SNR", "bpp", "SNR", "PSNR"], rows)


def hc_btc_table(pictures: dict[str, Picture]) -> str:
    rows = [
        [name, f"`{coder}`", *paper_cells(paper[name]), *pictures[name].cells(pictures[name].measure(coder))]
        for name in ("girl256", "cronkite256")
        for coder, paper in HC_BTC_PAPER.items()
    ]
    return table(["picture", "coder", "paper bpp", "paper PSNR", "bpp", "PSNR"], rows)


def progressive_table(pictures: dict[str, Picture]) -> str:
    rows = []
    for name, coder, count in PROGRESSIVE_RUNS:
        for stage in range(1, count + 1):
            point = pictures[name].measure(coder, stage if stage < count else None)
            rows.append(
                [*([name, f"`{coder}`"] if stage == 1 else ["", ""]), stage, *pictures[name].cells(point)]
            )
    return table(["picture", "coder", "stage", "bpp", "PSNR"], rows)


def wavelet_pvq_table(lena: Picture) -> str:
    rows = [
        [f"`{coder}`", *paper_cells(WAVELET_PVQ_PAPER.get(coder)), *lena.cells(lena.measure(coder))]
        for coder in WAVELET_PVQ_RUNS
    ]
    return table(["coder", "paper bpp", "paper PSNR", "bpp", "PSNR"], rows)


def other_pictures_table(pictures: dict[str, Picture]) -> str:
    coders = ("progressive-dct", "wavelet-pvq")
    rows = [
        [
            name,
            *(f"{picture.measure(f'{coder}:bpp=0.5').psnr:.2f}" for coder in coders),
            *picture.peer_cells(0.5),
        ]
        for name, picture in pictures.items()
    ]
    return table(["picture", *(f"`{coder}`" for coder in coders)], rows)


def draw(pictures: dict[str, Picture], path: Path) -> None:
    snr_offset = pictures["lena256"].psnr_less_snr
    rates = (0.12, 0.18, 0.24, 0.35, 0.5, 0.75, 1)
    panels = {
        "lena256": (
            "ambtc, ebtc3, ebtc4",
            BTC_PAPER,
            [(bpp, snr + snr_offset) for bpp, snr in BTC_PAPER.values()],
        ),
        "cronkite256": ("hc-btc", HC_BTC_PAPER, [paper["cronkite256"] for paper in HC_BTC_PAPER.values()]),
        "girl256": ("progressive-dct", [f"progressive-dct:bpp={bpp}" for bpp in rates], []),
        "lena512": ("wavelet-pvq", [f"wavelet-pvq:bpp={bpp}" for bpp in rates], WAVELET_PVQ_PAPER.values()),
    }
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    for axes, (name, (title, coders, paper)) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        ours = np.array([pictures[name].measure(coder) for coder in coders])
        for (peer, curve), style in zip(pictures[name].peers.items(), (":", "--", "-"), strict=True):
            shown = (curve[:, 0] > 0.6 * ours[:, 0].min()) & (curve[:, 0] < 1.3 * ours[:, 0].max())
            axes.plot(*curve[shown].T, style, color="grey", label=peer)
        axes.plot(*ours.T, "o", color="tab:blue", label="vopcodec")
        if paper:
            axes.plot(*np.transpose(list(paper)), "x", color="tab:red", label="the paper")
        axes.set(title=f"{title} on {name}", xlabel="bits per pixel", ylabel="PSNR (dB)")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds stills/")
    parser.add_argument("-o", "--out-dir", type=Path, default=TOOLS.parent / "docs")
    arguments = parser.parse_args()
    pictures = {path.stem: Picture(path) for path in sorted(arguments.data.glob("stills/*.png"))}
    if missing := {"cronkite256", "girl256", "lena256", "lena512"} - pictures.keys():
        parser.error(f"{arguments.data / 'stills'} lacks {', '.join(sorted(missing))} (.png)")
    page = Template((TOOLS / "still_results_page.md").read_text("utf-8")).substitute(
        jpeg_version=features.version("libjpeg_turbo"),
        jpeg_2000_version=features.version("jpg_2000"),
        btc=btc_table(pictures["lena256"]),
        hc_btc=hc_btc_table(pictures),
        progressive_dct=progressive_table(pictures),
        wavelet_pvq=wavelet_pvq_table(pictures["lena512"]),
        other_pictures=other_pictures_table(pictures),
    )
    arguments.out_dir.mkdir(parents=True, exist_ok=True)
    draw(pictures, arguments.out_dir / "still-results.png")
    (arguments.out_dir / "still-results.md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
