"""Readers: from the bytes of a file to a grid of text cells, and from cells to values."""
