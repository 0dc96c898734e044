"""Types, errors, limits and the kernel compiler: what every other folder builds on."""
