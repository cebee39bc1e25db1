"""What a DICOM header says about one frame: its grey-level steps and padding."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from pydicom import Dataset, uid
from pydicom.datadict import dictionary_VR
from pydicom.dataelem import RawDataElement, convert_raw_data_element
from pydicom.tag import Tag

from reader.images.image import GreySteps, Lut, UnusableImageError, VoiFunction, damage

_FUNCTIONS: dict[str, VoiFunction] = {"LINEAR_EXACT": "LINEAR_EXACT", "SIGMOID": "SIGMOID"}
# Here a Modality LUT leads back to X-ray intensity, and is not for display (C.8.7.1.1.2).
_ANGIOGRAPHY = {
    uid.XRayAngiographicImageStorage,
    uid.XRayRadiofluoroscopicImageStorage,
    "1.2.840.10008.5.1.4.1.1.12.3",  # Bi-plane, retired.
}
_PLAIN_VRS = ("CS", "DA", "DS", "IS", "TM", "UI", "US")
"""Their values do not depend on the character set or on any other attribute."""
_LONGEST_KEPT = 256
_tag_of = cache(Tag)


def _value_of(dataset: Dataset, keyword: str) -> Any:
    """A series' files repeat most of their values, and pydicom is slow to convert them."""
    tag, present = _tag_of(keyword), dataset.keys()
    if tag not in present:
        return None
    raw = dataset.get_item(tag)
    if isinstance(raw, RawDataElement) and raw.length <= _LONGEST_KEPT:
        vr = raw.VR or dictionary_VR(tag)
        if vr in _PLAIN_VRS:
            return _converted(keyword, vr, raw.value, raw.is_little_endian)
    return dataset[tag].value


@lru_cache(maxsize=512)
def _converted(keyword: str, vr: str, value: bytes | None, little_endian: bool) -> object:
    raw = RawDataElement(_tag_of(keyword), vr, len(value or b""), value, 0, False, little_endian)
    return convert_raw_data_element(raw).value


def text_of(dataset: Dataset, keyword: str) -> str:
    """An attribute as text; empty where it is absent or empty."""
    value = _value_of(dataset, keyword)
    return "" if value is None else str(value).strip(" \0")


def numbers_of(dataset: Dataset, keyword: str) -> list[float]:
    """An attribute's numbers; none where it is absent or empty."""
    try:
        if (value := _value_of(dataset, keyword)) is None:
            return []
        many = isinstance(value, Sequence) and not isinstance(value, str | bytes)
        typed = [
            str(item).strip(" \0") for item in (value if many else [value]) if item is not None
        ]
        numbers = [float(item.replace(",", ".")) for item in typed if item]
    except ValueError:
        raise damage(f"its {keyword} is not a number") from None
    if not all(map(math.isfinite, numbers)):
        raise damage(f"its {keyword} is not a finite number")
    return numbers


def usable_numbers(dataset: Dataset, keyword: str) -> list[float]:
    """The numbers of an attribute that the image can do without; none where it holds rubbish."""
    try:
        return numbers_of(dataset, keyword)
    except UnusableImageError:
        return []


def number_of(dataset: Dataset, keyword: str, default: float) -> float:
    """An attribute's first number."""
    return next(iter(numbers_of(dataset, keyword)), default)


def frame_group(dataset: Dataset, index: int, keyword: str) -> Dataset:
    """A frame's own functional group, or else the shared one, or else the top level (C.7.6.16)."""
    own = (_value_of(dataset, "PerFrameFunctionalGroupsSequence") or [])[index : index + 1]
    for groups in (*own, *(_value_of(dataset, "SharedFunctionalGroupsSequence") or [])):
        if items := groups.get(keyword):
            group: Dataset = items[0]
            return group
    return dataset


def frame_windows(dataset: Dataset, index: int) -> tuple[tuple[float, float], ...]:
    """A frame's own (center, width) pairs, without those that cannot be used."""
    voi = frame_group(dataset, index, "FrameVOILUTSequence")
    centers, widths = usable_numbers(voi, "WindowCenter"), usable_numbers(voi, "WindowWidth")
    return tuple(pair for pair in zip(centers, widths, strict=False) if pair[1] > 0)


def padding_range(dataset: Dataset, *, signed: bool, bits_stored: int) -> tuple[int, int] | None:
    """The stored values that are padding (C.7.5.1.1.2), whichever of US and SS they came as."""
    ends = numbers_of(dataset, "PixelPaddingValue")[:1]
    if not ends:
        return None
    ends += numbers_of(dataset, "PixelPaddingRangeLimit")[:1]
    values = [_as_16_bits(int(end), signed=signed) for end in ends]
    if signed:
        half = 1 << bits_stored - 1
        values = [value - 2 * half if half <= value < 2 * half else value for value in values]
    return min(values), max(values)


def grey_steps(
    dataset: Dataset, index: int, *, stored_range: tuple[int, int], floating: bool, order: str
) -> tuple[GreySteps, list[str]]:
    """A frame's steps, and notes on whatever in them had to be set aside."""
    notes = []
    modality = frame_group(dataset, index, "PixelValueTransformationSequence")
    if text_of(dataset, "SOPClassUID") in _ANGIOGRAPHY:
        modality = Dataset()
    modality_luts = _luts(modality, "ModalityLUTSequence", order, signed=stored_range[0] < 0)
    slope = number_of(modality, "RescaleSlope", 1.0)
    intercept = number_of(modality, "RescaleIntercept", 0.0)
    if slope == 0:
        notes.append("A Rescale Slope of 0 is not valid; the rescale is ignored.")
    if slope == 0 or modality_luts:
        slope, intercept = 1.0, 0.0
    negative = not modality_luts and min(slope * end + intercept for end in stored_range) < 0

    voi = frame_group(dataset, index, "FrameVOILUTSequence")
    windows, widths = frame_windows(dataset, index), usable_numbers(voi, "WindowWidth")
    if min(widths, default=1) <= 0:
        notes.append("A window whose width is not above 0 is ignored.")
    elif not windows and text_of(voi, "WindowWidth"):
        notes.append("A window whose center or width is not a number is ignored.")
    voi_luts = _at_true_depth(_luts(voi, "VOILUTSequence", order, signed=negative), "VOI", notes)
    # LINEAR takes 1 from the width, which suits whole numbers only.
    default: VoiFunction = "LINEAR_EXACT" if floating else "LINEAR"

    presentation = _luts(dataset, "PresentationLUTSequence", order, signed=False)
    presentation = _at_true_depth(presentation, "Presentation", notes)
    shape = text_of(dataset, "PresentationLUTShape").upper()
    white_first = text_of(dataset, "PhotometricInterpretation").upper() == "MONOCHROME1"
    # The shape says what MONOCHROME1 implies; it is not a second inversion (C.7.6.1).
    inverted = shape == "INVERSE" if shape in ("IDENTITY", "INVERSE") else white_first
    if inverted != white_first:
        notes.append(
            f"Presentation LUT Shape {shape} contradicts the Photometric Interpretation and is "
            "followed. Check that the image is not shown as a negative."
        )
    steps = GreySteps(
        slope=slope,
        intercept=intercept,
        modality_lut=next(iter(modality_luts), None),
        windows=windows,
        function=_FUNCTIONS.get(text_of(voi, "VOILUTFunction").upper(), default),
        voi_luts=voi_luts,
        presentation_lut=next(iter(presentation), None),
        inverted=inverted and not presentation,
    )
    return steps, notes


def _luts(dataset: Dataset, keyword: str, order: str, *, signed: bool) -> tuple[Lut, ...]:
    """The tables of a sequence. ``signed`` says whether their input can be negative."""
    luts = []
    for item in _value_of(dataset, keyword) or []:
        descriptor = [int(number) for number in numbers_of(item, "LUTDescriptor")]
        if len(descriptor) != 3 or "LUTData" not in item or item["LUTData"].is_empty:
            continue
        count, first, bits = descriptor[0] % 65536 or 65536, descriptor[1], descriptor[2]
        data = item.LUTData
        if isinstance(data, bytes):
            entries = np.frombuffer(data, dtype=f"{order}u2", count=len(data) // 2)
        else:
            entries = np.atleast_1d(np.array(data, dtype=np.int64)).astype(np.uint16)
        if entries.size < count and entries.size == (count + 1) // 2 and bits <= 8:
            entries = entries.astype("<u2").view(np.uint8)  # Two entries to a word.
        if entries.size < count:
            raise damage(f"its {keyword} declares {count} entries but holds {entries.size}")
        entries = entries[:count]
        bits = max(min(bits, 16), int(entries.max()).bit_length(), 1)
        luts.append(Lut(_as_16_bits(first, signed=signed), bits, tuple(entries.tolist())))
    return tuple(luts)


def _at_true_depth(luts: tuple[Lut, ...], kind: str, notes: list[str]) -> tuple[Lut, ...]:
    """A table that never reaches half of its declared range has a wrong descriptor."""
    mended = []
    for lut in luts:
        bits = max(max(lut.entries).bit_length(), 1)
        if bits < lut.bits:
            notes.append(
                f"A {kind} LUT declares {lut.bits} bits but fills {bits}, and is shown as one of "
                f"{bits}. Other viewers may show the image darker."
            )
        mended.append(Lut(lut.first, bits, lut.entries))
    return tuple(mended)


def _as_16_bits(value: int, *, signed: bool) -> int:
    return (value + 32768) % 65536 - 32768 if signed else value % 65536
