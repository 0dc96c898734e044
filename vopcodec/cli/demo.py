"""The `demo` verb."""

from typing import Annotated

import typer

from vopcodec.cli.common import Plugin


def demo(
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="Where the pictures go.")
    ] = "vopcodec-demo",
    plugin: Plugin = None,
) -> None:
    """Code a built-in clip with padding and with merging, edit it, and draw what happened."""
    from vopcodec.jobs.demo import FRAMES, HEIGHT, MOVE, QP, WIDTH, run_demo

    rows = run_demo(output)
    print(f"{FRAMES} frames of {WIDTH}x{HEIGHT} at QP {QP}\n")
    print("VOPs     boundary    bytes   kbit/s  object PSNR  boundary luma bits  blocks merged  masks")
    for case, tool, info, psnr, masks_exact in rows:
        merged = "{merged:,} of {boundary:,}".format(**info["blocks"])
        print(
            f"{case:<9}{tool:<8}{info['bytes']:>9,}{info['kbit_per_s']:>9.1f}{psnr:>10.2f} dB"
            f"{info['bits']['luma_boundary']:>20,}{merged:>15}  {'exact' if masks_exact else 'DIFFERENT'}"
        )
    print()
    for padded, merging in zip(rows[::2], rows[1::2], strict=True):
        boundary = merging.info["bits"]["luma_boundary"] / padded.info["bits"]["luma_boundary"] - 1
        whole, gain = merging.info["bytes"] / padded.info["bytes"] - 1, merging.psnr - padded.psnr
        print(
            f"{padded.case}, with merging: boundary luma {boundary:+.1%}, file {whole:+.1%}, {gain:+.2f} dB"
        )
    print(
        "This clip's motion is easy, so its P-VOPs leave little to merge; `vopcodec savings` measures yours."
    )
    print(
        f"In {output}: source.png, mask.png, decoded.png, merged.png (merged pairs in blue), pad.vop, bbm.vop"
    )
    print(
        "\nedited.png shows the object twice, with no picture coded again. It is from:\n"
        f"  vopcodec edit bbm.vop bbm.vop --stack --move {MOVE[0]},{MOVE[1]} -o edited.vop"
    )
