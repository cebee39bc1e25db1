"""What ``reader doctor`` tries without a screen: installation, fonts, folders, disk and clock."""

import os
import platform
import shutil
import statistics
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Literal

from reader import __version__
from reader.core import installation
from reader.core.clock import JUMP, Clock
from reader.core.durations import describe_duration
from reader.core.typesetting.fonts import INSTALL_ADVICE, FontChain, FontError
from reader.protocol.screen_text import require_drawable
from reader.study.reading.access import Access
from reader.study.reading.status import latest_record_time
from reader.study.reading.workstation import profile_path
from reader.study.store.folder import Study
from reader.study.store.locks import unwritable

Verdict = Literal["ok", "note", "mend"]

_COMPILED_LIBRARIES = ("numpy", "scipy.stats", "pandas", "PIL.Image", "matplotlib.ft2font", "numba")
_SCRIPT_SAMPLES = {
    "Greek": "εικόνα",
    "Cyrillic": "изображение",
    "Arabic": "صورة",
    "Hebrew": "תמונה",
    "Hindi": "छवि",
    "Chinese": "图像",
    "Japanese": "画像を",
    "Korean": "영상",
}
_LEAST_FREE_BYTES, _ROOMY_BYTES = 100e6, 1e9
_SLOW_WRITE_SECONDS = 0.1
_WRITES = 5


@dataclass(frozen=True)
class CheckResult:
    """One thing that was tried. A ``note`` does not stop reading; a ``mend`` may."""

    topic: str
    verdict: Verdict
    text: str


def try_installation() -> Iterator[CheckResult]:
    """Versions of the libraries, whether their compiled parts load, and one lossless round trip."""
    faults = installation.faults()
    for name in _COMPILED_LIBRARIES:
        try:
            import_module(name)
        except (ImportError, OSError) as error:
            faults.append(f"{name} does not load ({error}). Install reader again.")
    faults += _codec_faults()
    yield from (CheckResult("Installation", "mend", fault) for fault in faults)
    if not faults:
        system = f"Python {platform.python_version()}, {platform.system()} {platform.release()}"
        yield CheckResult("Installation", "ok", f"reader {__version__}, {system}.")


def _codec_faults() -> list[str]:
    try:
        import imagecodecs
        import numpy as np

        ramp = np.arange(4096, dtype=np.uint16).reshape(64, 64)
        decoded = imagecodecs.jpeg2k_decode(imagecodecs.jpeg2k_encode(ramp, reversible=True))
    except (ImportError, OSError, RuntimeError) as error:
        return [f"JPEG 2000 does not work ({error}). Install reader again."]
    exact = np.array_equal(decoded, ramp)
    return [] if exact else ["Lossless JPEG 2000 changed an image. Install reader again."]


def try_fonts(study: Study | None) -> Iterator[CheckResult]:
    """A study's own text, or with none a word in each of several scripts."""
    if study is not None:
        try:
            require_drawable(study.protocol)
        except FontError as error:
            yield CheckResult("Fonts", "mend", str(error))
        else:
            yield CheckResult("Fonts", "ok", "All of the study's text can be drawn.")
        return
    lacking = [
        name for name, word in _SCRIPT_SAMPLES.items() if FontChain(None, word).missing(word)
    ]
    drawn = ["Latin", *(name for name in _SCRIPT_SAMPLES if name not in lacking)]
    yield CheckResult("Fonts", "ok", f"{', '.join(drawn)}.")
    if lacking:
        yield CheckResult("Fonts", "note", f"None for {', '.join(lacking)}. {INSTALL_ADVICE}")


def try_folders(study: Study | None) -> Iterator[CheckResult]:
    """Write where answers and display checks are kept, and see how full and quick the disk is."""
    folder = _nearest(study.path / "answers") if study else Path.cwd()
    settings = profile_path("").parent
    if isinstance(error := _write_seconds(_nearest(settings)), OSError):
        yield CheckResult(
            "Folders",
            "note",
            f"`reader display` cannot save its check in {settings} ({error.strerror}). Set "
            "READER_DISPLAYS to a folder that this account can write in.",
        )
    seconds = _write_seconds(folder)
    barred = [str(path) for path in unwritable(study.layout)] if study else []
    if isinstance(seconds, OSError):
        barred = [f"{folder} ({seconds.strerror})"]
    if barred:
        remedy = "Give it the right to create and change files there"
        remedy += "." if study else ", or name the study: reader doctor STUDY."
        text = f"This account cannot write {', '.join(barred)}. {remedy}"
        yield CheckResult("Folders", "mend" if study else "note", text)
    else:
        yield CheckResult("Folders", "ok", f"This account can write in {folder}.")
    yield from _judge_disk(shutil.disk_usage(folder).free, seconds)


def _judge_disk(free: int, seconds: float | OSError) -> Iterator[CheckResult]:
    space = f"{free / 1e9:,.1f} GB" if free >= 1e9 else f"{free / 1e6:.0f} MB"
    if free < _ROOMY_BYTES:
        text = f"Only {space} is free. Reading stops when the disk is full, so free some space."
        yield CheckResult("Disk", "mend" if free < _LEAST_FREE_BYTES else "note", text)
    elif isinstance(seconds, OSError):
        yield CheckResult("Disk", "ok", f"{space} is free.")
    else:
        text = f"{space} is free, and a small write reaches it in {1000 * seconds:.0f} ms."
        slow = seconds > _SLOW_WRITE_SECONDS
        advice = " Readers will wait after each answer. A local disk is quicker." * slow
        yield CheckResult("Disk", "note" if slow else "ok", text + advice)


def _nearest(folder: Path) -> Path:
    """The folder, or if it is yet to be made, the one that it would be made in."""
    return next(path for path in (folder, *folder.absolute().parents) if os.path.isdir(path))  # noqa: PTH112


def _write_seconds(folder: Path) -> float | OSError:
    # Not tempfile, which on Windows tries a forbidden folder again and again.
    path, times = folder / f".reader-doctor-{os.getpid()}", []
    try:
        with path.open("wb", buffering=0) as file:
            for _ in range(_WRITES):
                began = time.perf_counter()
                file.write(bytes(4096))
                os.fsync(file.fileno())
                times.append(time.perf_counter() - began)
    except OSError as error:
        return error
    finally:
        with suppress(OSError):
            path.unlink()
    return statistics.median(times)


def try_study(study: Study, clock: Clock) -> Iterator[CheckResult]:
    """The PINs that a study's rules need, and the clock against its records."""
    access, room = Access(study, clock=clock), study.protocol.room
    faults = []
    if room.lockdown and not access.has_pin(None):
        faults.append("Lock-down needs a supervisor's PIN: reader pin STUDY --supervisor.")
    active = [reader for reader in study.readers if reader not in study.withdrawn()]
    if room.require_pin and (without := [code for code in active if not access.has_pin(code)]):
        faults.append(f"No PIN is set for {', '.join(without)}: reader pin STUDY --reader ID.")
    latest = latest_record_time(study)
    if latest and (behind := latest - clock.now()) > JUMP:
        faults.append(
            f"This computer's clock is {describe_duration(behind)} behind the study's latest "
            "record. Set whichever clock is wrong."
        )
    yield from (CheckResult("Study", "mend", fault) for fault in faults)
    if not faults:
        yield CheckResult(
            "Study", "ok", "It opens, has the PINs that it needs, and the clock agrees."
        )
