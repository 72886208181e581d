"""Hashes that decide whether work must be done again."""

import hashlib
import json
from functools import cache
from pathlib import Path


def hash_of(*parts: object) -> str:
    text = json.dumps(parts, sort_keys=True, default=sorted)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@cache
def code_hash(folder: Path) -> str:
    """Of the Python source in a folder, so that a corrected program is run again."""
    return hash_of([path.read_text(encoding="utf-8") for path in sorted(folder.rglob("*.py"))])
