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
    """Code a built-in clip with padding and with merging, compare the two, and draw what happened."""
    from vopcodec.jobs.demo import FRAMES, HEIGHT, QP, WIDTH, run_demo

    rows = run_demo(output)
    print(f"{FRAMES} frames of {WIDTH}x{HEIGHT} at QP {QP}\n")
    print("boundary    bytes   kbit/s   object PSNR   boundary luma bits   blocks merged   masks")
    for tool, info, psnr, masks_exact in rows:
        merged = "{merged:,} of {boundary:,}".format(**info["blocks"])
        print(
            f"{tool:<8}{info['bytes']:>9,}{info['kbit_per_s']:>9.1f}{psnr:>11.2f} dB"
            f"{info['bits']['luma_boundary']:>21,}{merged:>16}   {'exact' if masks_exact else 'DIFFERENT'}"
        )
    padded, merging = (row.info for row in rows)
    whole = merging["bytes"] / padded["bytes"] - 1
    boundary = merging["bits"]["luma_boundary"] / padded["bits"]["luma_boundary"] - 1
    print(
        f"\nAt this QP, merging changes the bits of boundary luma by {boundary:+.1%}, the file by "
        f"{whole:+.1%} and the PSNR by {rows[1].psnr - rows[0].psnr:+.2f} dB."
    )
    print(
        f"In {output}: source.png, mask.png, decoded.png, merged.png (merged pairs in blue), pad.vop, bbm.vop"
    )
