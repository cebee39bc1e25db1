"""What a DICOM header says of a frame's place in its series (PS3.3 C.7.6.5, C.7.6.16, C.8.3.1)."""

from dataclasses import replace
from statistics import fmean

from pydicom import Dataset

from reader.images.dicom_steps import frame_group, text_of, usable_numbers
from reader.images.header import Acquisition

_COMPONENTS = {
    name: component
    for component, names in {
        "magnitude": ("M", "MAGNITUDE"),
        "phase image": ("P", "PHASE"),
        "real": ("R", "REAL"),
        "imaginary": ("I", "IMAGINARY"),
        "water": ("W", "WATER"),
        "fat": ("F", "FAT"),
        "in phase": ("IP", "IN_PHASE"),
        "opposed phase": ("OP", "OPP_PHASE", "OUT_OF_PHASE"),
    }.items()
    for name in names
}


def file_acquisition(dataset: Dataset, *, signed: bool) -> Acquisition:
    """What holds for all of a file's frames, unless their functional groups say otherwise."""
    series, instance = _first(dataset, "SeriesNumber"), _first(dataset, "InstanceNumber")
    side = text_of(dataset, "ImageLaterality") or text_of(dataset, "Laterality")
    return Acquisition(
        description=" ".join(text_of(dataset, "SeriesDescription").split()),
        series_number=None if series is None else int(series),
        projection=f"{side} {text_of(dataset, 'ViewPosition') or _view_code(dataset)}".strip(),
        frame_of_reference=text_of(dataset, "FrameOfReferenceUID"),
        instance_id=text_of(dataset, "SOPInstanceUID"),
        instance_number=None if instance is None else int(instance),
        signed=signed,
        frame_rate=_frame_rate(dataset),
        echo_number=_first(dataset, "EchoNumbers"),
        component=_component(dataset, "ImageType"),
        echo=_first(dataset, "EchoTime"),
        b_value=_first(dataset, "DiffusionBValue"),
        time_point=_first(dataset, "TemporalPositionIdentifier"),
        trigger_ms=_first(dataset, "TriggerTime"),
        acquisition_number=_first(dataset, "AcquisitionNumber"),
    )


def frame_acquisition(dataset: Dataset, index: int, shared: Acquisition) -> Acquisition:
    """A file's acquisition with what one frame's functional groups add."""
    if "PerFrameFunctionalGroupsSequence" not in dataset:
        return shared

    def number(group: str, keyword: str, otherwise: float | None) -> float | None:
        found = _first(frame_group(dataset, index, group), keyword)
        return otherwise if found is None else found

    content, heart = "FrameContentSequence", "CardiacSynchronizationSequence"
    kind = frame_group(dataset, index, "MRImageFrameTypeSequence")
    return replace(
        shared,
        echo=number("MREchoSequence", "EffectiveEchoTime", shared.echo),
        component=_component(kind, "FrameType") or _component(kind, "ComplexImageComponent"),
        b_value=number("MRDiffusionSequence", "DiffusionBValue", shared.b_value),
        stack=text_of(frame_group(dataset, index, content), "StackID"),
        time_point=number(content, "TemporalPositionIndex", shared.time_point),
        trigger_ms=number(heart, "NominalCardiacTriggerDelayTime", shared.trigger_ms),
    )


def _first(dataset: Dataset, keyword: str) -> float | None:
    return next(iter(usable_numbers(dataset, keyword)), None)


def _component(dataset: Dataset, keyword: str) -> str:
    value = dataset.get(keyword) or ()
    names = [value] if isinstance(value, str) else [str(name) for name in value]
    return next((_COMPONENTS[name] for name in reversed(names) if name in _COMPONENTS), "")


def _view_code(dataset: Dataset) -> str:
    """Mammograms often name their view only by a code."""
    codes = dataset.get("ViewCodeSequence") or []
    meaning = text_of(codes[0], "CodeMeaning").casefold() if codes else ""
    return {"cranio-caudal": "CC", "medio-lateral oblique": "MLO"}.get(meaning, meaning)


def _frame_rate(dataset: Dataset) -> float | None:
    """The rate that the file recommends, or else that of its acquisition."""
    for keyword in ("RecommendedDisplayFrameRate", "CineRate"):
        if (rate := _first(dataset, keyword)) and rate > 0:
            return rate
    steps = usable_numbers(dataset, "FrameTime") or usable_numbers(dataset, "FrameTimeVector")[1:]
    return round(1000 / fmean(steps), 3) if steps and fmean(steps) > 0 else None
