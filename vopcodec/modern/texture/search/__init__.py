"""The encoder's choices. Nothing here is needed to decode."""
