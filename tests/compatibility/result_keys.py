"""The keys of results.json, for an export that the first release wrote."""

import zipfile
from pathlib import Path

import reader

EXPORT = Path(__file__).with_name("format-1") / "export.zip"


def result_keys(folder):
    """Each object's keys, by its path. ``[]`` stands for any item of a list."""
    with zipfile.ZipFile(EXPORT) as archive:
        archive.extractall(folder / "export")
    found = {}
    _collect(reader.analyze(folder / "export", out=folder / "report").results, "results", found)
    return {place: list(keys) for place, keys in found.items()}


def _collect(value, place, found):
    if isinstance(value, dict):
        for key, item in value.items():
            found.setdefault(place, {})[key] = None
            _collect(item, f"{place}/{key}", found)
    elif isinstance(value, list):
        for item in value:
            _collect(item, f"{place}[]", found)
