"""Bytes in; typed frames and problems out."""
