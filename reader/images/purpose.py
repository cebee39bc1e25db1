"""Telling the images of an examination from the localizers and screen saves filed among them."""

import re

from pydicom import Dataset, uid

from reader.images.dicom_steps import text_of
from reader.images.header import Extra

_SCREEN_TYPES = re.compile(r"SCREEN[ _]?(SAVE|SHOT|CAPTURE)|DOSE[ _]?(INFO|REPORT)|SOM\d+ PROT\b")
_SCREEN_SERIES = re.compile(
    r"SCREEN[ _]?(SAVE|SHOT|CAPTURE)|DOSE[ _]?(INFO|REPORT|RECORD|SUMMARY|SHEET)"
    r"|PATIENT[ _]?PROTO[CK]OL|EXAM[ _]?(SUMMARY|PROTOCOL)"
)
# MR scanners seldom put LOCALIZER in the Image Type.
_LOCALIZER_SERIES = re.compile(
    r"LOCALI[SZ]ER|(?<![A-Z])(SCOUT|TOPOGRAM|SCANOGRAM|SURVIEW|3[ _-]?PL(ANE)?[ _-]LOC(?![A-Z]))"
)
_MR_SURVEY = re.compile(r"^(SMART ?)?SURVEY")


def extra_of(dataset: Dataset) -> Extra | None:
    """Which kind of accessory image this is, if it is one."""
    image_type = text_of(dataset, "ImageType").upper()
    series, modality = text_of(dataset, "SeriesDescription").upper(), text_of(dataset, "Modality")
    if _SCREEN_TYPES.search(image_type) or _SCREEN_SERIES.search(series):
        return "screen-saves"
    by_name = _LOCALIZER_SERIES.search(series) or (modality == "MR" and _MR_SURVEY.search(series))
    if "LOCALIZER" in image_type or (modality in ("CT", "MR") and by_name):
        return "localizers"
    return None


def is_secondary_capture(dataset: Dataset) -> bool:
    """Whether the image is of the class, or of one of its multi-frame kinds."""
    return f"{text_of(dataset, 'SOPClassUID')}.".startswith(f"{uid.SecondaryCaptureImageStorage}.")
