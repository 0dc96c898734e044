"""The `.vop` container, which docs/vop-format.md specifies."""
