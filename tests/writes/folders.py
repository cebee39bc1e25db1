"""Copying a folder into memory, and putting it back as it was."""

import os
from pathlib import Path, PurePosixPath


def snapshot(folder, prefix=""):
    """Each file's bytes and None for each folder, by name. A folder comes before its content."""
    found = {}
    with os.scandir(folder) as entries:
        for entry in entries:
            name = prefix + entry.name
            if entry.is_dir():
                found |= {name: None} | snapshot(entry, f"{name}/")
            else:
                found[name] = Path(entry).read_bytes()
    return found


def restore(folder, wanted):
    """Make a folder hold just what a snapshot has. Only what differs is written."""
    present = snapshot(folder)
    parents = {name.rpartition("/")[0] for name in wanted}
    above = {str(each) for name in parents for each in PurePosixPath(name, "_").parents} - {"."}
    wanted = dict.fromkeys(above) | wanted
    for name, content in reversed(present.copy().items()):
        if name not in wanted or wanted[name] != content:
            (Path.rmdir if content is None else Path.unlink)(folder / name)
            del present[name]
    for name in sorted(wanted.keys() - present.keys()):
        if wanted[name] is None:
            (folder / name).mkdir()
        else:
            (folder / name).write_bytes(wanted[name])
