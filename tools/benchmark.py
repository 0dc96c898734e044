"""Time vopcodec beside its peers, and hold it to its targets. Run it on a quiet machine.

    python tools/benchmark.py DATA              every part that has a target, then a summary
    python tools/benchmark.py DATA PART...      only these parts

Times are warm, on one thread and in memory, unless a part says otherwise. Contenders take turns, and each
keeps its best time. A ratio is our speed over the peer's, so above 1 we are faster. Where the processor has
AVX-512, our kernels are compiled for AVX2, which most users have. The exit status is 1 if a target is missed.
"""

import argparse
import importlib
import os
import sys
import tempfile
import time
import warnings
from contextlib import chdir
from pathlib import Path

# For each part, its function in `benchmarks`.
WITH_TARGETS = {
    "modern": "modern.against_x265",
    "masks": "masks.fast_against_pillow",
    "tolerance": "outlines.tolerance",
    "classic": "classic.against_ffmpeg",
    "lossless": "lossless.against_x265",
    "rgb": "rgb.against_pyav",
    "sizes": "modern.fast_sizes",
    "windows": "pipeline.windows",
    "threads": "modern.threads",
    "first-use": "commands.first_use",
}
OTHERS = {
    "4k": "commands.large_frames",
    "presets": "modern.presets",
    "boundary": "classic.against_padding",
    "mask-sizes": "masks.sizes",
    "cut-outs": "outlines.cut_outs",
    "mask-peers": "masks.speeds",
    "stills": "stills.against_jpeg_2000",
    "start": "commands.start",
    "length": "commands.length",
    "jobs": "pipeline.jobs",
    "reads": "pipeline.reads",
}
PARTS = WITH_TARGETS | OTHERS


def choose_processor(native: bool) -> str:
    """Before Numba is imported."""
    from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

    from vopcodec.compiler import portable

    if native or not get_host_cpu_features().get("avx512f"):
        return get_host_cpu_name()
    os.environ.update(portable.ENVIRONMENT)
    return f"AVX2, on {get_host_cpu_name()}"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"parts with targets: {', '.join(WITH_TARGETS)}\nothers: {', '.join(OTHERS)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("data", type=Path, help="the test data; see docs/results.md")
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--effort", type=int, default=1, help="run each contender this many times as often")
    parser.add_argument("--native", action="store_true", help="let the kernels use AVX-512")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {min(unknown)}; see --help")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print(f"Kernels for {choose_processor(arguments.native)}; {os.cpu_count()} cores.")

    from benchmarks import timing

    timing.effort = arguments.effort
    warnings.filterwarnings("ignore", ".* gives no frame rate")
    data, results = arguments.data.resolve(), []
    for name in arguments.parts or WITH_TARGETS:
        module, function = PARTS[name].split(".")
        part, began = getattr(importlib.import_module(f"benchmarks.{module}"), function), time.monotonic()
        print(f"\n## {name}\n\n{part.__doc__}")
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            results += part(data) or []
        print(f"\nThis part took {time.monotonic() - began:.0f} s.")
    if results:
        timing.print_results(results)
    return not all(result.is_met for result in results)


if __name__ == "__main__":
    sys.exit(main())
