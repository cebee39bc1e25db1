"""SHA-256 of bytes, files and plain data."""

import hashlib
import json
from pathlib import Path


def digest(content: bytes, *more: bytes) -> str:
    """Of the pieces joined. In hexadecimal, as ``sha256sum`` prints it."""
    hashed = hashlib.sha256(content)
    for piece in more:
        hashed.update(piece)
    return hashed.hexdigest()


def file_digest(path: Path) -> str:
    """The digest of a file's content, read a piece at a time."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def data_digest(data: object) -> str:
    """The digest of JSON-like data, whatever the order of its keys."""
    return digest(json.dumps(data, sort_keys=True, separators=(",", ":")).encode())
