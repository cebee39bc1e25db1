"""Millimetres per pixel of a DICOM frame, and where they hold (PS3.3 10.7, C.8.5.5)."""

from dataclasses import dataclass, replace
from math import isclose

from pydicom import Dataset

from reader.images.dicom_steps import frame_group, numbers_of, text_of, usable_numbers
from reader.images.image import SpacingKind, UnusableImageError

Pair = tuple[float, float]

_PROJECTIONS = {"CR", "DX", "MG", "XA", "RF", "IO", "PX", "RG", "RTIMAGE"}
_TWO_DIMENSIONAL, _CENTIMETRES = 1, 3  # Region Spatial Format and Physical Units.
_GREATEST_FACTOR = 10
AT_DETECTOR = "Pixel spacing is that at the detector, so lengths include magnification."


@dataclass(frozen=True)
class Spacing:
    """A frame's scale. Notes name no file."""

    millimetres: Pair | None = None
    """Between rows, then between columns."""
    kind: SpacingKind | None = None
    aspect: float = 1.0
    """A pixel's height over its width; it can be known where the millimetres are not."""
    notes: tuple[str, ...] = ()


def frame_spacing(dataset: Dataset, index: int) -> Spacing:
    """The spacing nearest to the patient's own that the header allows."""
    notes: list[str] = []
    found = _from_attributes(dataset, index, notes)
    if found.kind != "calibrated" and (regions := _from_regions(dataset, notes)):
        if found.millimetres and not _agree(found.millimetres, regions):
            notes.append("Pixel Spacing contradicts the ultrasound regions, which are followed.")
        found = Spacing(regions, "ultrasound-region")
    ratio = _pair(dataset, "PixelAspectRatio", notes)
    height, width = found.millimetres or ratio or (1, 1)
    if ratio and not isclose(ratio[0] / ratio[1], height / width, rel_tol=0.01):
        notes.append("Pixel Aspect Ratio contradicts the pixel spacing, which is followed.")
    return replace(found, aspect=height / width, notes=tuple(notes))


def _from_attributes(dataset: Dataset, index: int, notes: list[str]) -> Spacing:
    measures = frame_group(dataset, index, "PixelMeasuresSequence")
    properties = frame_group(dataset, index, "FramePixelDataPropertiesSequence")
    calibration = frame_group(dataset, index, "ProjectionPixelCalibrationSequence")
    stated = _pair(measures, "PixelSpacing", notes)
    detector = (
        _pair(properties, "ImagerPixelSpacing", notes)
        or _pair(dataset, "NominalScannedPixelSpacing", notes)
        or _pair(dataset, "ImagePlanePixelSpacing", notes)
    )
    # Pixel Spacing that equals the detector's has not been corrected (10.7.1.1).
    differs = stated and detector and not _agree(stated, detector)
    if stated and (differs or text_of(dataset, "PixelSpacingCalibrationType")):
        return Spacing(stated, "calibrated")
    if at_object := _pair(calibration, "ObjectPixelSpacingInCenterOfBeam", notes):
        return Spacing(at_object, "calibrated")
    factor = _magnification(dataset, notes)
    if stated and (measures is not dataset or not detector):
        if measures is not dataset or text_of(dataset, "Modality") not in _PROJECTIONS:
            return Spacing(stated, "patient")
        if factor > 1:
            notes.append(
                f"The magnification factor of {factor:g} is not applied: without the detector's "
                "spacing, the header does not show whether Pixel Spacing allows for it already."
            )
        return Spacing(stated, "uncertain")
    if detector is None:
        return Spacing()
    down, across = stated or detector
    if factor > 1:
        return Spacing(_rounded(down / factor, across / factor), "magnification-corrected")
    notes.append(AT_DETECTOR)
    return Spacing((down, across), "detector")


def _magnification(dataset: Dataset, notes: list[str]) -> float:
    factor = next(iter(usable_numbers(dataset, "EstimatedRadiographicMagnificationFactor")), 1.0)
    if 1 <= factor <= _GREATEST_FACTOR:
        return factor
    notes.append(f"A magnification factor of {factor:g} is not plausible, and is ignored.")
    return 1.0


def _from_regions(dataset: Dataset, notes: list[str]) -> Pair | None:
    """The scale that all of an ultrasound image's regions of tissue share, if there is one."""
    regions = dataset.get("SequenceOfUltrasoundRegions") or []
    scales = [(region, scale) for region in regions if (scale := _region_scale(region))]
    if not scales:
        return None
    if not all(_lies_within(region, dataset) for region, _ in scales):
        fault = "reach beyond the image, which must have been resized or cropped"
    elif not all(_agree(scale, scales[0][1]) for _, scale in scales):
        fault = "have different scales"
    else:
        if len(scales) < len(regions):
            notes.append("Pixel spacing holds in the B-mode region only, not in traces or spectra.")
        return scales[0][1]
    notes.append(f"The ultrasound regions {fault}, so they give no pixel spacing.")
    return None


def _region_scale(region: Dataset) -> Pair | None:
    keywords = ("RegionSpatialFormat", "PhysicalUnitsXDirection", "PhysicalUnitsYDirection")
    form = [number for keyword in keywords for number in usable_numbers(region, keyword)]
    steps = usable_numbers(region, "PhysicalDeltaY") + usable_numbers(region, "PhysicalDeltaX")
    if form != [_TWO_DIMENSIONAL, _CENTIMETRES, _CENTIMETRES] or len(steps) != 2 or 0 in steps:
        return None
    return _rounded(10 * abs(steps[0]), 10 * abs(steps[1]))


def _lies_within(region: Dataset, dataset: Dataset) -> bool:
    # Some scanners give the size in place of the last pixel.
    return all(
        end <= dataset.get(size)
        for keyword, size in (("RegionLocationMaxX1", "Columns"), ("RegionLocationMaxY1", "Rows"))
        for end in usable_numbers(region, keyword)
    )


def _pair(dataset: Dataset, keyword: str, notes: list[str]) -> Pair | None:
    try:
        values = numbers_of(dataset, keyword)
    except UnusableImageError:
        values = [0.0]
    if len(values) == 2 and min(values) > 0:
        return values[0], values[1]
    if values:
        notes.append(f"The header's {keyword} is not two positive numbers, and is ignored.")
    return None


def _rounded(down: float, across: float) -> Pair:
    """So that 0.09 / 1.8 is exported as 0.05."""
    return float(f"{down:.12g}"), float(f"{across:.12g}")


def _agree(first: Pair, second: Pair) -> bool:
    """Equal but for the rounding of a header's decimals."""
    return all(isclose(a, b, rel_tol=0.002) for a, b in zip(first, second, strict=True))
