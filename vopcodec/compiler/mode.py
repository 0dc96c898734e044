"""Whether kernels are compiled at all."""

import os

# Numba's own switch would give wrong bytes, since NumPy's integers overflow where a kernel's do not.
PLAIN: bool = any(
    os.environ.get(name, "") not in ("", "0") for name in ("VOPCODEC_PLAIN", "NUMBA_DISABLE_JIT")
)
