"""What was on the screen in a task: region, size, zoom, window and flicker."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from reader.analysis import wording
from reader.analysis.data import TaskData
from reader.analysis.methods.images import window_name
from reader.tasks.registry import TASK_TYPES

Settings = Mapping[str, Any]

_FILTERS = {"nearest": "nearest-neighbour", "lanczos": "Lanczos"}
_BY_AREA = "by an area filter (each screen pixel was the mean of what it covered)"
_SIDE_BY_SIDE = "The viewports were linked in zoom, pan and window, and in slice for a series."


def planned_viewing(settings: Settings) -> list[str]:
    """What a task's table in the protocol fixes. Only the keys that it has are described."""
    side_by_side = settings.get("layout") == "side-by-side"
    sentences = [
        _region(settings["region"]) if "region" in settings else "",
        _scale(settings) if "zoom_locked" in settings else "",
        _page(settings) if "columns" in settings else "",
        _window(settings) if "adjust_window" in settings else "",
        _flicker(settings) if "flicker" in settings and not side_by_side else "",
        _SIDE_BY_SIDE * side_by_side,
        *_slices(settings),
    ]
    return list(filter(None, sentences))


def recorded_viewing(task: TaskData) -> list[str]:
    """What the answers record of the reader's own choices, or of a scale that varied."""
    rows, sentences = task.responses, []
    zooms = rows["zoom"].dropna()
    if len(zooms) and not (zooms == task.settings.get("zoom")).all():
        sentences.append(
            f"The magnification at the time of the answer was {wording.extent(zooms, _times)}."
        )
    if task.settings.get("adjust_window") or task.settings.get("window_presets"):
        changed = rows["window_center"].notna() | rows["windows_used"].str.contains(";")
        changed = changed.groupby([rows["reader"], rows["session"], rows["trial"]]).any()
        count = wording.count(len(changed), "trial")
        sentences.append(f"The window was changed in {changed.sum():,} of {count}.")
    trials = rows.drop_duplicates(["reader", "session", "trial"])
    if len(seen := trials["share_seen"].dropna()):
        sentences.append(
            f"Readers scrolled through the slices, and saw all of them in {(seen >= 1).sum():,} "
            f"of {wording.count(len(seen), 'trial')}; the smallest proportion seen was "
            f"{wording.percent(seen.min())}."
        )
    intervals = trials["flicker_interval_ms"].dropna()
    if len(intervals) and _has_fixed_flicker(task.settings):
        rate = wording.fixed(1000 / intervals.mean(), 1)
        sentences.append(f"The measured rate was {rate} changes per second.")
    if played := int((trials["cine_frames"] > 0).sum()):
        sentences.append(f"A cine loop was played in {wording.count(played, 'trial')}.")
    if spread := int((trials["monitors"] > 1).sum()):
        sentences.append(f"Two monitors were used in {wording.count(spread, 'trial')}.")
    return sentences


def _slices(settings: Settings) -> Iterator[str]:
    if ends := settings.get("slice_range"):
        yield f"Only slices {ends[0]} to {ends[1]} of each series were available."
    if settings.get("require_all_slices"):
        yield "Readers could answer only after every slice had been displayed."
    if rate := settings.get("cine_rate"):
        yield f"Cine loops played at {rate:g} frames per second."


def _times(zoom: float) -> str:
    return f"×{zoom:.3g}"


def _region(region: str | Sequence[float] | None) -> str:
    if region is None:
        return "The whole image could be viewed."
    if region == "centre":
        return "Only the centre of each image, half its width and height, was shown."
    if isinstance(region, str):
        return f"Only the {region.replace('-', ' ')} quadrant of each image was shown."
    left, top, right, bottom = (f"{100 * edge:g}" for edge in region)
    return (
        f"Only part of each image was shown: from {left} to {right} % of its width, and from "
        f"{top} to {bottom} % of its height, counted from the top left."
    )


def _scale(settings: Settings) -> str:
    name = settings.get("interpolation", "")
    resampled = f"by {_FILTERS.get(name, name)} interpolation"
    if size := settings.get("size"):
        return (
            f"Images were resampled {resampled} to {size:,} pixels along the longer side, and "
            "could not be zoomed."
        )
    if (zoom := settings["zoom"]) == "fit":
        start = f"fitted to the screen {_BY_AREA}"
    elif zoom == 1:
        start = "shown pixel for pixel"
    else:
        start = f"magnified {_times(zoom)} by pixel replication"
    if settings.get("zoom_locked"):
        return f"Images were {start}, and the zoom could not be changed."
    how = "; whole zooms used" if zoom == "fit" else ", by"
    return f"Images were initially {start}; readers could change the zoom{how} pixel replication."


def _page(settings: Settings) -> str:
    width, height = settings["film_inches"]
    resampled = _BY_AREA if settings.get("zoom") == "fit" else "by bicubic interpolation"
    turned = ", rotated by 90° if that made the images larger," * bool(settings.get("turn_page"))
    return (
        f"A page had the shape of {width:g} × {height:g}-inch film, and held up to "
        f"{wording.count(settings['columns'] * settings['rows'], 'image')} in "
        f"{wording.count(settings['columns'], 'column')}. It was scaled to the screen{turned} "
        f"{resampled}, or by pixel replication at a whole magnification. Readers could zoom, and "
        f"had a {_times(settings['magnifier'])} magnifier."
    )


def _window(settings: Settings) -> str:
    presets = wording.listed(map(window_name, settings.get("window_presets") or ()))
    freedoms = ["change window and level freely"] * settings["adjust_window"]
    freedoms += [f"switch to {presets}"] * bool(presets)
    if not freedoms:
        return "The window could not be changed."
    return f"Readers could {' or '.join(freedoms)}."


def _has_fixed_flicker(settings: Settings) -> bool:
    declared = TASK_TYPES.get(settings.get("kind", ""))
    return bool(declared and declared.fixed_flicker)


def _flicker(settings: Settings) -> str:
    if _has_fixed_flicker(settings):
        seconds = settings.get("viewing_seconds")
        how_long = f"for at most {seconds:g} s" if seconds else "until the reader answered"
        return f"The images alternated at {settings['flicker']:g} changes per second, {how_long}."
    fastest = f"up to {settings['max_flicker']:g} per second"
    if (rate := settings["flicker"]) == "manual":
        return "Readers alternated the images by hand."
    return (
        f"The images alternated automatically, starting at {rate:g} changes per second; readers "
        f"could set any rate {fastest}, or alternate them by hand."
    )
