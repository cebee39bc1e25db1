"""Fitting a ready-made protocol to the user's images. Every change comes with its reason."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from math import ceil
from pathlib import Path

from reader.codecs.ready_made import ReadyMade
from reader.core.durations import describe_duration
from reader.core.errors import CancelledError, ReaderError
from reader.core.limits import MAX_SERIES_FRAMES, MAX_SESSIONS
from reader.core.progress import Progress, no_progress
from reader.core.settings import Location
from reader.images.overview import describe_scan
from reader.images.scan import Scan, scan_images
from reader.images.stacking import series_in
from reader.protocol.consistency import with_codec_key
from reader.protocol.edits import with_value
from reader.protocol.keys import named_paths
from reader.protocol.load import parse_protocol
from reader.protocol.model import Protocol
from reader.protocol.problems import ProtocolError
from reader.study.build.check import Summary, summarise
from reader.study.build.refusals import remedies_for
from reader.study.build.remedies import Edit, FieldWanted, Remedy
from reader.study.build.sample import try_sample
from reader.study.build.sources import gather

_SESSIONS = ("sessions", "count")
_LONGEST_SESSION = timedelta(hours=2)
_MOST_ROUNDS = 12
_REASONS = {
    "count": "{label}, not {sessions}: the design cannot be scheduled on these images otherwise.",
    "once_per_patient": "A patient may appear more than once in a session: with these images, "
    "once per patient would take more than twice the sessions. To keep the rule, use fewer "
    "images per patient.",
    "pages_between": "{label} two presentations of an image: there are too few images for more.",
    "if_unreachable": "Where an image cannot reach a compression ratio, the nearest one is used.",
    "include": "Files that are usually left out are kept, because there are no others.",
}


@dataclass(frozen=True)
class Contents:
    """What a folder holds. ``series`` counts those with more than one slice, with ``slices``."""

    scan: Scan
    series: int
    slices: int

    @property
    def modality(self) -> str:
        """The modality of all the images; empty if they have several, or none."""
        found = {info.modality for info in self.scan.found}
        return found.pop() if len(found) == 1 else ""

    @property
    def is_of_series(self) -> bool:
        """Whether most images are slices of a series."""
        return 2 * self.slices > len(self.scan.found)

    def __str__(self) -> str:
        return describe_scan(self.scan) + f", in {self.series:,} series" * self.is_of_series


@dataclass(frozen=True)
class Fit:
    """The edits made, and then either the study's figures or what still stands in its way."""

    edits: tuple[Edit, ...]
    summary: Summary | None = None
    refusal: str = ""
    remedies: tuple[Remedy, ...] = ()


def look_at(path: Path, *, progress: Progress = no_progress) -> Contents:
    """Read the headers under a folder, file or pattern. With no image, raises ``ReaderError``."""
    scan = scan_images(
        [path], base=path.parent, include=(), progress=progress, most=MAX_SERIES_FRAMES
    )
    if not scan.found:
        unusable = [f" {file.path.name}: {file.reason}" for file in scan.damaged[:1]]
        raise ReaderError(
            f"There are no usable images in {path}. Choose a folder of DICOM, NIfTI, PNG, TIFF "
            f"or JPEG files.{''.join(unusable)}"
        )
    # A folder of pictures is as likely to hold different patients as the slices of one.
    lengths = [len(each) for each in series_in(scan.found, pictures_apart=True) if len(each) > 1]
    return Contents(scan, len(lengths), sum(lengths))


def image_edits(protocol: Protocol, path: str, contents: Contents, *, case: str) -> Iterator[Edit]:
    """The edits that point every image set at ``path`` and suit it to what is there.

    Parameters
    ----------
    protocol
        A ready-made protocol.
    path
        The images, as the protocol is to name them.
    contents
        What :func:`look_at` found there.
    case
        What one case is to be: "image" or "series".

    Yields
    ------
    Edit
        Each with a sentence for the user as its label.
    """
    sets = [(("images", name), each) for name, each in protocol.images.items()]
    shared = f", for the sets {' and '.join(protocol.images)}" * (len(sets) > 1)
    yield Edit(f"Images: {path}{shared}.", tuple(((*at, "path"), path) for at, _ in sets))
    if cases := tuple(((*at, "case"), case) for at, each in sets if each.case != case):
        yield Edit(f"One case is one {case}.", cases)
    if case == "series" and not contents.is_of_series:
        yield Edit("This protocol is for series, but most of these cases have one slice.", ())
    if contents.modality != "CT":
        windows: list[Location] = [(*at, "window") for at, each in sets if each.window is not None]
        windows += (
            ("tasks", index, "window_presets")
            for index, task in enumerate(protocol.tasks)
            if task.presentation.window_presets
        )
        if windows:
            label = "Not all images are CT, so the files' own windows replace the CT windows."
            yield Edit(label, tuple((place, None) for place in windows))


def can_show_series(text: str) -> bool:
    """Whether a valid protocol's tasks could show series."""
    sets = parse_protocol(text).images
    return allows(text, Edit("", tuple((("images", name, "case"), "series") for name in sets)))


def conditions_edit(
    protocol: Protocol, label: str, conditions: Sequence[dict[str, object]]
) -> Edit:
    """Replace the conditions by supplied versions, or by none.

    A protocol that has one session for each version still has afterwards.
    """
    values: list[tuple[Location, object]] = [(("conditions",), list(conditions) or None)]
    if protocol.sessions.count == len(protocol.arms) + 1:
        supplied = (ReadyMade.model_validate(with_codec_key(each)) for each in conditions)
        count = 1 + sum(len(each.versions) for each in supplied)
        if count != protocol.sessions.count:
            values.append((_SESSIONS, count))
            label += f" Use {count} sessions, one per version." if conditions else " Use 1 session."
    return Edit(label, tuple(values))


def own_inputs(protocol: Protocol) -> list[Location]:
    """The keys, other than the images, that name files which only the user can give."""
    return list(dict.fromkeys(at for at, _ in named_paths(protocol) if at[-1] != "path"))


def edited(text: str, edits: Iterable[Edit]) -> str:
    """A protocol's text after some edits."""
    for edit in edits:
        for location, value in edit.values:
            text = with_value(text, location, value)
    return text


def allows(text: str, edit: Edit) -> bool:
    """Whether a protocol is valid after an edit."""
    try:
        parse_protocol(edited(text, [edit]))
    except ProtocolError:
        return False
    return True


def fit_design(
    text: str, base: Path, *, try_rates: bool = True, progress: Progress = no_progress
) -> Fit:
    """Change sessions, pages, pairing and rates until a study can be prepared from its images.

    Parameters
    ----------
    text
        A valid protocol.
    base
        The folder that its paths start from.
    try_rates
        Whether to compress a sample, as ``reader check`` does.
    progress
        Called with a stage, the count done and the total. It may raise ``CancelledError``.

    Returns
    -------
    Fit
        The edits, which are not written anywhere, and any refusal that no edit lifts.
    """
    edits: list[Edit] = []
    while True:
        present = edited(text, edits)
        protocol = parse_protocol(present)
        try:
            inputs = gather(protocol, base, progress=progress)
            summary = summarise(inputs)
            edit = _shorter_sessions(summary) if len(edits) < _MOST_ROUNDS else None
            if edit is None:
                if try_rates:
                    summary = summary.with_sample(try_sample(inputs, progress=progress))
                return Fit(tuple(edits), summary)
        except CancelledError:
            raise
        except ReaderError as error:
            remedies = remedies_for(error, protocol, base)
            edit = _chosen(remedies, protocol) or _other_pairing(remedies[-1], present, base)
            if edit is None or len(edits) >= _MOST_ROUNDS or not allows(present, edit):
                return Fit(tuple(edits), None, str(error), remedies)
        edits.append(edit)


def _chosen(remedies: Sequence[Remedy], protocol: Protocol) -> Edit | None:
    """The first edit on offer, unless it more than doubles the sessions and there is another."""
    offered = [remedy for remedy in remedies if isinstance(remedy, Edit)]
    sessions = protocol.sessions.count
    for edit in offered:
        location, value = edit.values[0]
        drastic = location == _SESSIONS and isinstance(value, int) and value > 2 * sessions
        if not drastic or edit is offered[-1]:
            reason = _REASONS.get(str(location[-1]), "{label}.")
            return Edit(reason.format(label=edit.label, sessions=sessions), edit.values)
    return None


def _shorter_sessions(summary: Summary) -> Edit | None:
    """A multiple of the sessions keeps their balance over tasks and conditions."""
    count = summary.sessions * ceil(summary.longest_session / _LONGEST_SESSION)
    if not summary.sessions < count <= min(MAX_SESSIONS, summary.trials):
        return None
    label = (
        f"Use {count} sessions, not {summary.sessions}: a session would have taken about "
        f"{describe_duration(summary.longest_session)}."
    )
    return Edit(label, ((_SESSIONS, count),))


def _other_pairing(remedy: Remedy, text: str, base: Path) -> Edit | None:
    """Pairing supplied versions by patient in place of by name, or the reverse, if that works."""
    if not isinstance(remedy, FieldWanted) or remedy.location[0] != "conditions":
        return None
    for index, condition in enumerate(parse_protocol(text).conditions):
        if isinstance(condition, ReadyMade) and remedy.location[1] == index:
            match = "patient" if condition.match == "name" else "name"
            way = "patient and position" if match == "patient" else "file name"
            label = f"Versions are paired with their originals by {way}."
            edit = Edit(label, ((("conditions", index, "match"), match),))
            try:
                summarise(gather(parse_protocol(edited(text, [edit])), base))
            except ReaderError:
                return None
            return edit
    return None
