"""What a study says about new images: its cut-off, and the kinds of image that it holds for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from reader.analysis import wording
from reader.analysis.data import StudyData, TaskData
from reader.analysis.measures.cutoffs import RULES, describe_cutoff
from reader.analysis.measures.performance import Prediction, has_both_answers, predict
from reader.analysis.measures.pooled import FEW_CLUSTERS, Pooled, pool_differences
from reader.codecs.base import basis_bits_of
from reader.codecs.rated import Codec
from reader.codecs.registry import condition_type, condition_types
from reader.core.errors import ReaderError, did_you_mean
from reader.core.progress import Progress, no_progress
from reader.images.grey import grey_mapping
from reader.images.image import Image
from reader.images.window import WindowChoice
from reader.metrics.registry import Measure
from reader.metrics.viewing import Viewing
from reader.stats.cutoffs import Rule
from reader.study.export.tables import study_tables
from reader.study.measures import magnification, showing_task, study_measures, study_viewing
from reader.study.store.folder import Study
from reader.study.store.manifest import StudyImage
from reader.tasks.base import Task
from reader.tasks.declarations import TaskOutcome

# An image is unlike the study's when a size of it lies outside their range by more than this.
_LEEWAY = 1.5


@dataclass(frozen=True)
class Kind:
    """One of the study's image sets: how it was shown, and what its images were like."""

    window: WindowChoice | None
    viewing: Viewing
    task: Task | None
    modalities: frozenset[str]
    depths: frozenset[int]
    sides: tuple[float, ...]
    spacings: tuple[float, ...]
    window_widths: tuple[float, ...]

    def window_for(self, image: Image) -> WindowChoice | None:
        """The study's window; the image's own where the study's would mean nothing."""
        own_windows = len(image.steps.windows) + len(image.steps.voi_luts)
        lacks_it = isinstance(self.window, int) and self.window > own_windows
        return None if lacks_it or image.modality not in self.modalities else self.window

    def viewing_for(self, image: Image) -> Viewing:
        """The study's display, at the magnification that its task would give this image."""
        return replace(self.viewing, zoom=magnification(self.task, image.rows, image.columns))

    def differences(self, image: Image) -> tuple[str, ...]:
        """How an image differs in kind, each in a few words."""
        found = []
        if image.modality not in self.modalities:
            theirs = wording.listed(sorted(each or "unknown" for each in self.modalities))
            found.append(f"modality {image.modality or 'unknown'}, not {theirs}")
        # 12 and 16 bits are mixed freely within a modality; 8 bits and colour are another kind.
        if (image.bits_stored <= 8) not in {depth <= 8 for depth in self.depths}:
            bits = wording.count(image.bits_stored, "bit")
            found.append(f"{bits}, not {wording.listed(sorted(self.depths))}")
        width = grey_mapping(image, self.window_for(image)).window.width
        sizes = [
            ("longer side", max(image.rows, image.columns), self.sides, " pixels"),
            ("pixel spacing", image.spacing and max(image.spacing), self.spacings, " mm"),
            ("window width", image.modality in self.modalities and width, self.window_widths, ""),
        ]
        for name, value, known, unit in sizes:
            if value and known and not min(known) / _LEEWAY <= value <= max(known) * _LEEWAY:
                span = " to ".join(dict.fromkeys(wording.number(end(known)) for end in (min, max)))
                found.append(f"{name} {wording.number(value)}{unit}, not {span}")
        return tuple(found)


@dataclass(frozen=True)
class Criterion:
    """No difference is predicted while a version's damage (see ``cutoffs``) is below ``cutoff``."""

    codec: Codec
    measure: Measure
    cutoff: float
    kinds: tuple[Kind, ...]
    ratio_basis: str | float
    tested_ratios: tuple[float, float]
    description: str
    warnings: tuple[str, ...]

    def nearest_kind(self, image: Image) -> tuple[Kind, tuple[str, ...]]:
        """The first image set that the image differs from least, and how it differs."""
        compared = [(kind, kind.differences(image)) for kind in self.kinds]
        return min(
            compared, key=lambda each: (image.modality not in each[0].modalities, len(each[1]))
        )

    def basis_bits(self, image: Image) -> float:
        """The bits per pixel that ratios are relative to, as in the study."""
        return basis_bits_of(image, self.ratio_basis)


def codec_named(name: str) -> Codec:
    """A codec with its default settings. It is asked for sizes directly, so its ratio is idle."""
    kind = condition_type(name)
    if not issubclass(kind, Codec):
        usable = (key for key, each in condition_types().items() if issubclass(each, Codec))
        raise ReaderError(
            f'"{name}" cannot compress a single image to any ratio. '
            f"Choose from {', '.join(usable)}."
        )
    return kind.model_validate({"ratios": (10,)})


def study_criterion(
    study: str | Path | Study,
    *,
    codec: str | None = None,
    measure: str | None = None,
    rule: Rule = "sensitive",
    task: str | None = None,
    progress: Progress = no_progress,
) -> Criterion:
    """The cut-off that the study's report gives for this codec, measure, rule and pair task."""
    study = Study.open(study)
    if rule not in RULES:
        raise ReaderError(f'There is no rule "{rule}". Use {" or ".join(RULES)}.')
    tables = study_tables(study, progress=progress)
    name = _pair_task(StudyData.from_frames(tables.frames, info=tables.info), task).name
    key = measure or next(iter(study.protocol.analysis.measures), "psnr")
    measured = {"measures": study_measures(study, keys=[key], progress=progress)}
    data = StudyData.from_frames(tables.frames | measured, info=tables.info)
    answered = _pair_task(data, name)
    pooled = pool_differences(data, answered)
    if pooled is None:
        raise ReaderError(
            f'The task "{name}" does not record who saw a difference in a processed image. Choose '
            "a same-different or original-revealed task, or a forced choice with confidence."
        )
    chosen, warnings = _codec(study, pooled, codec), _warnings(data, answered)
    if has_both_answers(own := pooled.of_treatment(chosen.title)):
        pooled = own
    elif has_both_answers(pooled):
        warnings.append(
            f"The study has no cut-off for {chosen.title} itself. That of all its codecs is used, "
            "and a metric's cut-off seldom transfers from one codec to another."
        )
    else:
        which = "every" if pooled.visible[0] else "no"
        raise ReaderError(
            f'In "{name}", most readers saw a difference in {which} version, so there is no '
            "cut-off. Test a wider range of ratios, or leave out --study."
        )
    prediction = predict(pooled, pooled.measures[0], rule)
    versions = zip(pooled.versions["image"], pooled.versions["condition"], strict=True)
    stimuli = [study.images[image].versions[condition] for image, condition in versions]
    ratios = [ratio for each in stimuli if (ratio := each.ratio or each.achieved_ratio)] or [5.0]
    images = [study.images[image] for image in pooled.versions["image"].unique()]
    sets = [name for name in study.protocol.images if any(i.image_set == name for i in images)]
    if len(images) < FEW_CLUSTERS:
        warnings.append(
            f"The cut-off is based on only {wording.count(len(images), 'image')}, too few to rely "
            "on."
        )
    if len(sets) > 1:
        warnings.append(
            f"The cut-off pools the image sets {wording.listed(sets)}. Each image is windowed as "
            "the first set that it resembles."
        )
    return Criterion(
        chosen,
        prediction.measure,
        prediction.cutoff,
        tuple(_kind(study, [each for each in images if each.image_set == name]) for name in sets),
        study.protocol.ratio_basis,
        (min(ratios), max(ratios)),
        _description(study, name, pooled, prediction),
        tuple(warnings),
    )


def _pair_task(data: StudyData, name: str | None) -> TaskData:
    tasks = {task.name: task for task in data.tasks(TaskOutcome.DISCRIMINATION)}
    if not tasks:
        raise ReaderError(
            "The study has no answers to a same-different, original-revealed or 2afc task, so it "
            "has no cut-off. Let its readers finish, or leave out --study to use the Moran rule."
        )
    if name is None:
        return min(tasks.values(), key=lambda task: task.declared.forced_choice)
    if name not in tasks:
        raise ReaderError(
            f'The study has no answered pair task "{name}".{did_you_mean(name, tasks)} '
            f"Choose from {', '.join(tasks)}."
        )
    return tasks[name]


def _codec(study: Study, pooled: Pooled, name: str | None) -> Codec:
    """The study's condition of that name or codec, with its settings; else the plain codec."""
    read, types = set(pooled.versions["treatment"]), condition_types()
    used = [
        kind.model_validate(table)
        for table in study.manifest.protocol["conditions"]
        if (kind := types.get(table["codec"])) and issubclass(kind, Codec)
    ]
    used.sort(key=lambda each: (each.title != name, each.title not in read))
    codec = (name or "jpeg2000").casefold()
    matching = (each for each in used if name in (None, each.title) or each.codec == codec)
    return next(matching, None) or codec_named(codec)


def _warnings(data: StudyData, task: TaskData) -> list[str]:
    warnings = ["The study's readers are simulated. Do not use this advice."] * data.simulated
    schedule = data.frames["schedule"]
    staying = schedule[(schedule["task"] == task.name) & ~schedule["reader"].isin(data.withdrawn)]
    done = int((~task.responses["reader"].isin(data.withdrawn)).sum())
    if done < len(staying):
        warnings.append(
            f'The study is not finished: "{task.name}" has {done:,} of {len(staying):,} answers, '
            "and the cut-off may still change."
        )
    return warnings


def _kind(study: Study, images: Sequence[StudyImage]) -> Kind:
    name = images[0].image_set
    return Kind(
        window=study.protocol.images[name].window,
        viewing=study_viewing(study),
        task=showing_task(study, name),
        modalities=frozenset(image.modality for image in images),
        depths=frozenset(image.bits_stored for image in images),
        sides=tuple({max(image.rows, image.columns) for image in images}),
        spacings=tuple({max(image.spacing) for image in images if image.spacing}),
        window_widths=tuple({image.mapping.window.width for image in images}),
    )


def _description(study: Study, task: str, pooled: Pooled, prediction: Prediction) -> str:
    measure = prediction.measure
    text = (
        f'By the {RULES[prediction.rule]} cut-off of "{task}" in {study.protocol.name}, most '
        f"readers are predicted to see a difference if the {measure.title}, on the grey levels, is "
        f"{describe_cutoff(measure, prediction.cutoff)}."
    )
    if prediction.held_out is not None:
        missed = int((pooled.visible & ~prediction.held_out).sum())
        visible = wording.count(pooled.visible.sum(), "visible version")
        text += f" Cross-validated, it missed {missed} of {visible}."
    text += (
        " A sensitive reader may see a difference at a lower ratio, so this ratio may not be "
        "visually lossless."
    )
    return f"{text} The study's ratios are relative to {study.ratio_basis}."
