"""The header that a compressed copy starts from: the original's, or a Secondary Capture's."""

import numpy as np
from pydicom import Dataset, uid

from reader.codecs.dicom.steps import decimal
from reader.images.dicom_parsing import HEAD_BYTES, is_dicom, parse_header
from reader.images.dicom_steps import frame_group, number_of
from reader.images.image import Image
from reader.images.read import open_file
from reader.images.spacing import frame_spacing

_WORD_BYTES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}

# PS3.3 A.8.1: attributes that must be present even if empty, then those kept where they exist.
_ALWAYS = [
    "PatientName",
    "PatientID",
    "PatientBirthDate",
    "PatientSex",
    "StudyDate",
    "StudyTime",
    "ReferringPhysicianName",
    "StudyID",
    "AccessionNumber",
    "SeriesNumber",
    "InstanceNumber",
    "PatientOrientation",
    "Laterality",
]
_IF_PRESENT = [
    "SpecificCharacterSet",
    "IssuerOfPatientID",
    "PatientIdentityRemoved",
    "DeidentificationMethod",
    "StudyInstanceUID",
    "StudyDescription",
    "SeriesDescription",
    "BodyPartExamined",
    "BurnedInAnnotation",
    "RescaleType",
]
_SHUTTER = slice((0x0018, 0x1600), (0x0018, 0x1625))
# What a spacing was worked out from, by the functional group that can hold it.
_SPACING = {
    "PixelSpacing": "PixelMeasuresSequence",
    "PixelSpacingCalibrationType": "PixelMeasuresSequence",
    "PixelSpacingCalibrationDescription": "PixelMeasuresSequence",
    "ImagerPixelSpacing": "FramePixelDataPropertiesSequence",
    "NominalScannedPixelSpacing": "",
    "ImagePlanePixelSpacing": "",
    "EstimatedRadiographicMagnificationFactor": "",
    "SequenceOfUltrasoundRegions": "",
}


def copy_of_header(image: Image) -> Dataset:
    """The original's attributes in little-endian order; none if it is not DICOM."""
    copy = Dataset()
    if image.path is None:
        return copy
    with open_file(image.path) as file:
        if not is_dicom(file.read(HEAD_BYTES)):
            return copy
        source, _ = parse_header(file)
        for element in source.iterall():  # Visiting an element also decodes it.
            width = _WORD_BYTES.get(element.VR)
            if width and element.value and source.original_encoding[1] is False:
                element.value = np.frombuffer(element.value, f"u{width}").byteswap().tobytes()
        for element in source:
            if element.tag.group > 2:
                copy.add(element)
    return copy


def is_one_plain_frame(source: Dataset) -> bool:
    """Whether the header describes a single frame, with no functional groups."""
    return (
        bool(source.get("SOPClassUID"))
        and number_of(source, "NumberOfFrames", 1) <= 1
        and "SharedFunctionalGroupsSequence" not in source
        and "PerFrameFunctionalGroupsSequence" not in source
    )


def as_secondary_capture(source: Dataset, image: Image) -> Dataset:
    """A new series in the same study, holding the frame's size, spacing and shutters."""
    dataset = Dataset()
    dataset.StudyInstanceUID = uid.generate_uid(prefix=None)
    for keyword in _ALWAYS:
        setattr(dataset, keyword, None)
    for keyword in _ALWAYS + _IF_PRESENT:
        if source.get(keyword):
            dataset.add(source[keyword])
    dataset.SOPClassUID = uid.SecondaryCaptureImageStorage
    dataset.SeriesInstanceUID = uid.generate_uid(prefix=None)
    dataset.Modality = image.modality or "OT"
    dataset.ConversionType = "WSD"
    dataset.Rows, dataset.Columns, dataset.SamplesPerPixel = (
        image.rows,
        image.columns,
        image.samples,
    )
    dataset.PhotometricInterpretation = "MONOCHROME1" if image.steps.inverted else "MONOCHROME2"
    index = (image.frame or 1) - 1
    dataset.update(frame_group(source, index, "FrameDisplayShutterSequence")[_SHUTTER])
    if image.spacing:
        _copy_spacing(dataset, source, image, index)
    if image.aspect != 1 and "PixelSpacing" not in dataset:
        dataset.PixelAspectRatio = [round(1000 * image.aspect), 1000]
    return dataset


def _copy_spacing(dataset: Dataset, source: Dataset, image: Image, index: int) -> None:
    """Written as Pixel Spacing alone, a detector's spacing would pass for the patient's."""
    for keyword, group in _SPACING.items():
        holder = frame_group(source, index, group) if group else source
        if holder.get(keyword):
            dataset.add(holder[keyword])
    copied = frame_spacing(dataset, 0)
    if image.spacing and (copied.millimetres, copied.kind) != (image.spacing, image.spacing_kind):
        # Only a functional group said that this spacing holds in the patient.
        dataset.PixelSpacing = [decimal(value) for value in image.spacing]
        dataset.pop("ImagerPixelSpacing", None)
        if image.spacing_kind == "calibrated" or frame_spacing(dataset, 0).kind != "patient":
            dataset.PixelSpacingCalibrationType = "GEOMETRY"
            dataset.PixelSpacingCalibrationDescription = "As in the source image"
