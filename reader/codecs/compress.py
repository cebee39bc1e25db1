"""Compressing one image into a DICOM file, by the path that a study's stimuli take."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from reader.codecs.base import Context, basis_bits_of, file_bits_of
from reader.codecs.dicom.instance import dicom_file, written_by_reader
from reader.codecs.misses import MissedRatesError
from reader.codecs.rated import Codec
from reader.codecs.registry import condition_type, condition_types
from reader.codecs.samples import pixel_count
from reader.core.errors import ReaderError, did_you_mean
from reader.core.files import write_atomically
from reader.images.image import Image
from reader.images.read import open_image, read_image

Basis = Literal["allocated", "stored"] | float

_NOT_OPTIONS = {"codec", "name", "ratios", "bpp"}
# A list of what to refuse, since DICOM files end in anything, a UID's last number included.
_OTHER_FORMATS = {
    *(".jpg", ".jpeg", ".jp2", ".j2k", ".j2c", ".jph", ".jhc", ".jls", ".jxl"),
    *(".png", ".tif", ".tiff"),
}


@dataclass(frozen=True)
class Compressed:
    """What was written. ``bytes`` is the length of the codec's stream, without the DICOM header."""

    path: Path
    codec: str
    bytes: int
    ratio: float
    bpp: float
    basis_bits: float
    basis: str
    details: dict[str, float]
    notes: tuple[str, ...]


def compress_image(
    path: str | Path,
    *,
    codec: str,
    out: str | Path,
    ratio: float | None = None,
    bpp: float | None = None,
    basis: Basis = "allocated",
    frame: int | None = None,
    options: Mapping[str, object] | None = None,
) -> Compressed:
    """Compress one frame to a ratio or a bit rate, and write it as DICOM.

    Parameters
    ----------
    path
        A DICOM, PNG, TIFF or JPEG file.
    codec
        One of jpeg2000, jpeg, htj2k, jpegls, jpegxl, wtcq and spiht, or a plug-in.
    out
        The file to write. It may replace an earlier output of this function, and nothing else.
    ratio, bpp
        The rate, as a compression ratio or in bits per pixel. Give one of them.
    basis
        The bits per sample that the ratio is relative to: the file's ``"allocated"`` or
        ``"stored"``, or a number.
    frame
        Which frame, from 1. The default is the first.
    options
        The codec's keys in a protocol, such as ``{"wavelet_levels": 6}``.

    Returns
    -------
    Compressed
        The achieved size and rate, the errors, and notes for the user.

    Raises
    ------
    RateNotReachedError
        If the codec misses the rate by more than ``if_unreachable`` allows.
    ReaderError
        If the image cannot be read, an argument is wrong, or ``out`` is another kind of file.
    """
    path, out = Path(path), Path(out)
    _check_output(path, out)
    condition = _condition(codec, ratio, bpp, options or {})
    image = read_image(path, frame=frame)
    bits, words = _basis(image, basis)
    try:
        version = condition.process(image, condition.levels()[0], Context(bits))
    except MissedRatesError as error:
        raise MissedRatesError(error.misses, f"{path}: ") from None
    except ReaderError as error:
        raise type(error)(f"{path}: {error}") from None
    with warnings.catch_warnings(action="ignore"):  # pydicom's, of flaws copied from the original.
        content, file_notes = dicom_file(image, condition, version)
    with open_image(path) as file:
        if file.header.lossy and file.header.format != "JPEG":  # A JPEG file has said so.
            file_notes.append("The original has already undergone lossy compression.")
    write_atomically(out, content)
    size = version.stream_bytes or 0
    achieved = 8 * size / pixel_count(image.pixels)
    notes = (*image.notes, *version.notes, *file_notes)
    return Compressed(
        out, codec, size, bits / achieved, achieved, bits, words, version.details, notes
    )


def _check_output(path: Path, out: Path) -> None:
    if out.is_dir():
        raise ReaderError(f"{out} is a folder. Give the output a file name, such as X.dcm.")
    if out.suffix.casefold() in _OTHER_FORMATS:
        raise ReaderError(
            f"{out}: the output is a DICOM file, whatever the codec. Give it a name such as X.dcm."
        )
    if out.exists() and path.exists() and out.samefile(path):
        raise ReaderError(
            f"{out} is the original, which is never overwritten. Choose another name."
        )
    if out.exists() and not written_by_reader(out):
        raise ReaderError(
            f"{out} exists, and is not an earlier output of `reader compress`. It may be an "
            "original, so it is not overwritten. Choose another name."
        )


def _condition(
    codec: str, ratio: float | None, bpp: float | None, options: Mapping[str, object]
) -> Codec:
    kind = condition_type(codec)
    if not issubclass(kind, Codec):
        usable = [name for name, each in condition_types().items() if issubclass(each, Codec)]
        raise ReaderError(
            f'"{codec}" cannot compress a single image to a rate; use it in a protocol. Choose '
            f"from {', '.join(usable)}."
        )
    if (ratio is None) == (bpp is None):
        raise ReaderError("Give the rate once: as a ratio (--ratio 10) or in bpp (--bpp 1.6).")
    known = [key for key in kind.model_fields if key not in _NOT_OPTIONS]
    for key in options.keys() - known:
        raise ReaderError(
            f'{codec} has no option "{key}".{did_you_mean(key, known)} '
            f"Its options are {', '.join(known)}."
        )
    rate = {"bpp": (bpp,)} if ratio is None else {"ratios": (ratio,)}
    try:
        return kind.model_validate({**options, **rate})
    except ValidationError as error:
        faults = (
            f"{''.join(map(str, fault['loc'][:1])).replace('ratios', 'ratio')} = "
            f"{fault['input']!r}: {fault['msg']}."
            for fault in error.errors()
        )
        raise ReaderError(" ".join(faults)) from None


def _basis(image: Image, basis: Basis) -> tuple[float, str]:
    named = basis in ("allocated", "stored")
    if not (named or (isinstance(basis, int | float) and 1 <= basis <= 64)):
        raise ReaderError(
            f'The basis is {basis!r}. Give "allocated", "stored", or bits from 1 to 64.'
        )
    bits, samples = basis_bits_of(image, basis), file_bits_of(image).samples
    words = f"{bits / samples:g} bits" + f" {basis}" * named
    return bits, words + (" in each of 3 colours" if samples == 3 else "")
