"""Coded VOPs to bits and back. Only this folder and `shape` know the codes and what predicts them."""
