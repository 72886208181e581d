"""Hashes that decide whether work must be done again."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path


def hash_of(*parts: object) -> str:
    text = json.dumps(parts, sort_keys=True, default=sorted)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def code_hash(folders: Iterable[Path]) -> str:
    """Of the Python source in some folders, so that a corrected program is run again."""
    paths = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return hash_of([path.read_text(encoding="utf-8") for path in paths])
