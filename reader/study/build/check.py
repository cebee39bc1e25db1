"""What a protocol will cost, before anything is built."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

from reader.core.durations import describe_duration
from reader.core.progress import Progress, no_progress
from reader.images.scan import Skipped
from reader.protocol.load import load_protocol
from reader.protocol.screen_text import require_drawable
from reader.study.build.enrolment import checked_schedule
from reader.study.build.jobs import recipes, stimulus_totals
from reader.study.build.overlays import aid_overlays
from reader.study.build.sample import Sample, try_sample
from reader.study.build.series.memory import memory_warnings
from reader.study.build.sources import StudyInputs, gather
from reader.study.build.versions import Originals
from reader.study.build.warnings import design_warnings

_LONG_SESSION = timedelta(hours=3)


@dataclass(frozen=True)
class Summary:
    """Trials, hours and calendar are one reader's; hours rest on each task's time a trial."""

    name: str
    readers: int
    images: int
    patients: int
    sessions: int
    trials: int
    adaptive: bool
    """Whether a task can stop early, which makes trials and hours upper limits."""
    practice_trials: int
    reading_hours: float
    longest_session: timedelta
    calendar: timedelta
    stimuli: int
    disk_bytes: int
    ratio_basis: str
    skipped: tuple[Skipped, ...]
    warnings: tuple[str, ...]
    rates_tried_on: int = 0
    """The number of images that were compressed to see whether the rates can be met."""
    series: tuple[str, ...] = ()
    """For sets of series or exams, a line on each series found: taken, or left out and why."""
    series_taken: int = 0
    slices: int = 0
    """In the series taken."""
    lesions: tuple[int, ...] = ()
    """With a lesion table, the number of lesions in each case."""
    has_rates: bool = True
    """Whether any level is a ratio or a bit rate, so that ``ratio_basis`` matters."""

    def with_sample(self, sample: Sample) -> "Summary":
        """The summary with what a sample of the images showed."""
        warnings = (*self.warnings, *sample.warnings)
        return replace(self, warnings=warnings, rates_tried_on=sample.compressed)

    def rows(self) -> list[tuple[str, str]]:
        """The figures in words."""
        practice = f" and {self.practice_trials} for practice" if self.practice_trials else ""
        trials = f"{'at most ' * self.adaptive}{self.trials:,} per reader{practice}"
        own, everyone = (describe_hours(self.reading_hours * n) for n in (1, self.readers))
        calendar = describe_duration(self.calendar)
        cases = "cases" if self.series else "images"
        tried = f"tried on {self.rates_tried_on:,} of the {self.images:,} {cases}"
        patients = f"{self.patients:,} patient{'s' * (self.patients > 1)}"
        series = (
            f"{len(self.series):,} found; {self.series_taken:,} taken, with {self.slices:,} "
            f"images; {len(self.series) - self.series_taken:,} left out"
        )
        normal = self.lesions.count(0)
        abnormal = len(self.lesions) - normal
        lesions = f"{sum(self.lesions):,}, in {abnormal:,} of the {cases}; {normal:,} with none"
        return [
            (cases.capitalize(), f"{self.images:,}, of {patients}"),
            *[("Series", series)] * bool(self.series),
            *[("Lesions", lesions)] * bool(self.lesions),
            ("Readers", f"{self.readers}"),
            (
                "Trials",
                f"{trials}; {self.trials * self.readers:,} in all",
            ),
            ("Sessions", f"{self.sessions}, of up to {describe_duration(self.longest_session)}"),
            ("Reading time", f"about {own} per reader; {everyone} in all"),
            ("Calendar", f"at least {calendar}" if self.calendar else "one day; no washout period"),
            ("Disk", f"{describe_bytes(self.disk_bytes)} for {self.stimuli:,} stimuli"),
            *[("Ratio basis", self.ratio_basis)] * self.has_rates,
            *[("Rates", tried)] * bool(self.rates_tried_on),
        ]


def describe_hours(hours: float) -> str:
    """Reading time in hours, or in minutes under an hour."""
    minutes = max(round(60 * hours), 1)
    return f"{hours:,.1f} hours" if minutes >= 60 else f"{minutes} minute{'s' * (minutes > 1)}"


def describe_bytes(count: float) -> str:
    """A size in MB or GB."""
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"


def check_protocol(path: str | Path, *, progress: Progress = no_progress) -> Summary:
    """Check a protocol, its images' headers and its design, and try its rates on a sample.

    Nothing is written.

    Parameters
    ----------
    path
        The protocol file.
    progress
        Called with a stage, the count done and the total. It may raise ``CancelledError``.

    Returns
    -------
    Summary
        Trials, hours, calendar and disk, with the files skipped and the warnings.

    Raises
    ------
    ReaderError
        If the protocol is not valid, a file is missing or damaged, no schedule satisfies the rules,
        or preparing would stop on an image of the sample.
    """
    inputs = gather(load_protocol(path), Path(path).parent, progress=progress)
    return summarise(inputs).with_sample(try_sample(inputs, progress=progress))


def summarise(inputs: StudyInputs) -> Summary:
    """Schedule the first reader of each block, which shows that it can be done, and count."""
    protocol = inputs.protocol
    require_drawable(protocol)
    with inputs.naming_files():
        firsts = enumerate(protocol.readers[: protocol.split_plot])
        schedules = [checked_schedule(inputs.design, reader, place) for place, reader in firsts]
    schedule = max(schedules, key=lambda each: sum(map(len, each.sessions)))
    _find_other_inputs(inputs)
    seconds = {task.title: task.expected_seconds for task in protocol.tasks}
    lengths = [sum(seconds[trial.task] for trial in session) for session in schedule.sessions]
    counts = Counter(trial.practice for session in schedule.sessions for trial in session)
    stimuli, disk_bytes = stimulus_totals(inputs)
    longest = timedelta(seconds=max(lengths))
    warnings = [*inputs.notes, *(warning.for_coordinator() for warning in design_warnings(inputs))]
    if any(len(view) > 1 for source in inputs.sources for view in source.views):
        warnings += [
            f'The reading time estimated for "{task.title}" is that of single images, and a '
            "series takes longer. Time a few trials, and set `seconds_per_trial`."
            for task in protocol.tasks
            if task.seconds_per_trial is None
        ]
    warnings += [*aid_overlays(inputs).notes, *memory_warnings(inputs, schedule)]
    if longest > _LONG_SESSION:
        warnings.append(
            f"A session would take about {describe_duration(longest)}. Readers tire; "
            "consider a higher `sessions.count`."
        )
    return Summary(
        name=protocol.name,
        readers=len(protocol.readers),
        images=len(inputs.sources),
        patients=len({source.patient for source in inputs.sources}),
        sessions=protocol.sessions.count,
        trials=counts[False],
        adaptive=any(task.adaptive_rules for task in protocol.tasks),
        practice_trials=counts[True],
        reading_hours=sum(lengths) / 3600,
        longest_session=longest,
        calendar=protocol.sessions.gap * (protocol.sessions.count - 1),
        stimuli=stimuli,
        disk_bytes=disk_bytes,
        ratio_basis=protocol.describe_basis(source.basis_bits for source in inputs.sources),
        skipped=inputs.skipped,
        warnings=tuple(warnings),
        series=tuple(map(str, sorted(inputs.series, key=lambda found: bool(found.left_out)))),
        series_taken=sum(len(source.views) for source in inputs.sources),
        lesions=tuple(len(s.lesions) for s in inputs.sources if s.lesions is not None),
        has_rates=any(arm.level.ratio or arm.level.bpp for arm in protocol.arms),
        slices=sum(len(view) for source in inputs.sources for view in source.views),
    )


def _find_other_inputs(inputs: StudyInputs) -> None:
    """A condition raises if a mask or a ready-made version is missing."""
    by_set = {name: recipes(inputs.protocol, name) for name in inputs.protocol.images}
    for source in (source for source in inputs.sources if not source.views):
        for recipe in by_set[source.image_set]:
            if not isinstance(recipe, Originals):
                recipe.input_files(source.info.path, source.info.frame, inputs.base)
