"""This package's own wheel, which no registry has: built from a checkout, or packed again."""

import base64
import csv
import hashlib
import io
import tomllib
import zipfile
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from reader.bundle.target import BundleError
from reader.bundle.wheels import run_pip
from reader.core.installation import DISTRIBUTION

_HOME = Path(__file__).resolve().parents[2]
"""The folder that holds the package: a checkout, or an environment's ``site-packages``."""


def own_wheel(folder: Path) -> Path:
    """Write a wheel of the code that is running into an empty folder."""
    if _is_checkout():
        return _built(folder)
    for distribution in metadata.distributions(name=DISTRIBUTION, path=[str(_HOME)]):
        return _packed_again(distribution, folder)
    raise BundleError(
        f"{_HOME} is neither a checkout nor an installation of {DISTRIBUTION}. Install it as "
        "docs/installing.md describes, and make the bundle from there."
    )


def _is_checkout() -> bool:
    path = _HOME / "pyproject.toml"
    settings = tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    return bool(settings.get("project", {}).get("name") == DISTRIBUTION)


def _built(folder: Path) -> Path:
    isolation = ["--no-build-isolation"] if find_spec("hatchling") else []
    if complaint := run_pip("wheel", "--no-deps", *isolation, f"--wheel-dir={folder}", _HOME):
        raise BundleError(f"No wheel could be built from {_HOME}. pip said: {complaint}")
    return next(folder.glob("*.whl"))


def _packed_again(distribution: metadata.Distribution, folder: Path) -> Path:
    stem = f"{DISTRIBUTION.replace('-', '_')}-{distribution.version}"
    info = f"{stem}.dist-info"
    of_this_installation = {"RECORD", "INSTALLER", "REQUESTED", "direct_url.json"}
    path, record = folder / f"{stem}-py3-none-any.whl", io.StringIO()
    rows = csv.writer(record, lineterminator="\n")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        # `Distribution.files` would pass over a file that has gone missing.
        for name, stated, _ in csv.reader((distribution.read_text("RECORD") or "").splitlines()):
            top, _, rest = name.partition("/")
            if stated and (top == "reader" or (top == info and rest not in of_this_installation)):
                content = _unchanged(_HOME / name, stated)
                archive.writestr(name, content)
                rows.writerow([name, stated, len(content)])
        rows.writerow([f"{info}/RECORD", "", ""])
        archive.writestr(f"{info}/RECORD", record.getvalue())
    return path


def _unchanged(path: Path, stated: str) -> bytes:
    method, _, expected = stated.partition("=")
    if path.is_file():
        content = path.read_bytes()
        found = base64.urlsafe_b64encode(hashlib.new(method, content).digest())
        if found.rstrip(b"=").decode() == expected:
            return content
    raise BundleError(
        f"{path} has changed since it was installed, or is missing. Install {DISTRIBUTION} again, "
        "then make the bundle."
    )
