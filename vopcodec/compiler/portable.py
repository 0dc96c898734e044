"""The one x86 target whose kernels serve other processors too: AVX2, which they have had since 2013."""

PROCESSOR = "x86-64-v3"
FEATURES = "+avx,+avx2,+bmi,+bmi2,+f16c,+fma,+lzcnt,+movbe,+popcnt,+sse4.2,+ssse3"
ENVIRONMENT = {"NUMBA_CPU_NAME": PROCESSOR, "NUMBA_CPU_FEATURES": FEATURES}  # that makes Numba compile for it


def runs_on(features: str) -> bool:
    """Whether a processor with these features, in LLVM's spelling, can run such kernels."""
    return set(FEATURES.split(",")) <= set(features.split(","))


def targets_for(system: str, processor: str, features: str) -> list[tuple[str, str, str]]:
    """Those whose kernels this processor can run, with the best first."""
    return [(system, processor, features), *[(system, PROCESSOR, FEATURES)] * runs_on(features)]
