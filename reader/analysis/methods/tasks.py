"""What readers were asked to do in each task."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from reader.analysis import wording
from reader.analysis.data import ORIGINAL, StudyData, TaskData
from reader.analysis.methods.images import reference_name
from reader.analysis.methods.questions import describe_questions
from reader.analysis.methods.viewing import planned_viewing, recorded_viewing
from reader.analysis.readers import revised_trials, trials_in
from reader.metrics.registry import MEASURES
from reader.protocol.reference_wording import reworded
from reader.tasks import adaptive
from reader.tasks.declarations import AGAINST_ORIGINAL

_QUEST_PLUS = (
    "Watson AB. QUEST+: a general multidimensional Bayesian adaptive psychometric method. J Vis "
    "2017;17(3):10."
)
_MOST_NAMED = 20


def describe_tasks(data: StudyData) -> list[list[str]]:
    """A paragraph for each task. A way of viewing that two share is described once."""
    paragraphs: list[list[str]] = []
    earlier: list[str] = []
    for task in data.tasks():
        viewing = planned_viewing(task.settings)
        shown = ["Images were shown as in the task above."] if viewing == earlier != [] else viewing
        earlier = viewing
        asked = _asked(task.settings, reference_name(data))
        method = _of_reference(_method(task), data)
        opening = [method, *asked, *shown, *recorded_viewing(task)]
        paragraphs.append([*opening, *_trials(task, data), *_adaptive(task), *_revisions(task)])
    return paragraphs


def task_references(data: StudyData) -> list[str]:
    """The sources that ``describe_tasks`` cites."""
    return [_QUEST_PLUS] * any(task.settings.get("adaptive") for task in data.tasks())


def _method(task: TaskData) -> str:
    if not task.settings and (task.responses["against"] != "").all():
        return "Readers compared two versions of an image at a time."
    try:
        return task.declared.model_validate(task.settings).method_sentence
    except ValidationError:  # A table of answers has no protocol, or an edited one.
        return task.declared.method


def _of_reference(sentence: str, data: StudyData) -> str:
    """A task's own sentence, for a study whose reference images have a label of their own."""
    sets = (data.protocol.get("images") or {}).values()
    labelled = any(each.get("label", ORIGINAL) != ORIGINAL for each in sets)
    return reworded(sentence) if labelled else sentence


def _asked(settings: Mapping[str, Any], reference: str) -> Iterator[str]:
    yield from describe_questions(settings)
    if lengths := settings.get("lengths"):
        names = wording.listed((f'"{name}"' for name in lengths), most=_MOST_NAMED)
        yield f"They measured {names} with a caliper."
    if "include_original" in settings:
        included = "among them, unlabelled" if settings["include_original"] else "left out"
        how = "all at once" if settings.get("layout") == "side-by-side" else "two at a time"
        yield f"Versions were compared {how}, with {reference} {included}."
    if settings.get("pairs") == "all":
        yield "Every pair of versions was shown."
    if divisors := settings.get("bandwidth_divisors"):
        yield (
            f"The {len(divisors)} grades divided the bandwidth by {wording.extent(divisors)}"
            f"{', and half grades could be given' * settings['half_grades']}."
        )
    if deviations := settings.get("noise_sds"):
        yield from _noise(settings, deviations)
    if instructions := settings.get("instructions"):
        yield f'The instructions read: "{" ".join(instructions.split())}"'


def _noise(settings: Mapping[str, Any], deviations: Sequence[float]) -> Iterator[str]:
    blurred = "bandwidth_divisors" in settings
    yield (
        f"The {len(deviations)} grades added noise with a standard deviation of "
        f"{wording.extent(deviations)} grey levels of 255"
        f"{', and half grades could be given' * (settings['half_grades'] and not blurred)}."
    )
    divisor = settings["noise_divisor"]
    by = ["the grade's divisor"] * blurred + [f"{divisor:g}"] * (divisor != 1)
    yield (
        (f"The bandwidth of the noise was divided by {' times '.join(by)}.")
        if by
        else ("The noise was white.")
    )


def _trials(task: TaskData, data: StudyData) -> Iterator[str]:
    rows, settings = task.responses, task.settings
    controls = int((rows["codec"] == ORIGINAL).sum())
    if controls and task.declared.outcome in AGAINST_ORIGINAL:
        amount = wording.count(controls, "was a control", "were controls")
        pair = _of_reference("an original and its copy", data)
        yield f"Of {wording.count(len(rows), 'trial')}, {amount}: {pair}."
    if settings.get("confidence") and "confidence_levels" in settings:
        yield f"Each mark was given a confidence from 1 to {settings['confidence_levels']}."
    elif rows["confidence"].notna().any():
        yield "Readers also scored their confidence."
    if (repeats := settings.get("repeats", 1)) > 1:
        yield f"Each version was read {repeats} times."
    if omitted := settings.get("omit_levels"):
        yield f"For each image, each reader omitted {wording.count(omitted, 'level')}, in rotation."
    if most := settings.get("showings_per_session"):
        yield f"An image appeared at most {wording.count(most, 'time')} in a session."
    if pages := settings.get("pages_between"):
        yield f"At least {wording.count(pages, 'page')} separated two presentations of an image."
    if practice := settings.get("practice"):
        yield f"Each reader first had {wording.count(practice, 'practice trial')}, not analysed."


def _adaptive(task: TaskData) -> Iterator[str]:
    plan = task.settings.get("adaptive")
    if not plan:
        if task.responses["role"].isin((adaptive.ADAPTIVE, adaptive.EASY)).any():
            yield "Each reader's levels were chosen adaptively from their earlier answers."
        return
    stop = f", or once the threshold was known to ±{wording.percent(plan['precision'])}"
    yield (
        "Levels were chosen adaptively, as in QUEST+ (Watson 2017) but to minimise the expected "
        f"variance of the threshold; each adaptive track ended after {plan['trials']} "
        f"trials{stop * bool(plan['precision'])}."
    )
    guess = f"{_prior(adaptive.GUESSES, adaptive.GUESS_PRIOR)} for the guess rate"
    if task.declared.forced_choice:
        guess = "a guess rate of 0.5"
    reach = f"{math.exp(adaptive.REACH):g}"
    yield (
        "For that choice, the prior of the log threshold was uniform from the lowest level "
        f"divided by {reach} to the highest multiplied by {reach}; the other priors were "
        f"{_prior(adaptive.SPREADS, adaptive.SPREAD_PRIOR)} for the logistic spread and {guess}, "
        f"with a lapse rate of {adaptive.LAPSE:g}."
    )
    if metric := plan.get("metric"):
        weight = plan.get("metric_weight", 1)
        yield (
            f"Each image's level was shifted by an objective metric ({MEASURES[metric].title}). "
            "The shift was the log ratio at which the image reached the median value of that "
            "metric at the middle level, minus the mean over "
            f"images{f', multiplied by {weight:g}' * (weight != 1)}. Curves were fitted to the "
            "levels before the shift; the mean shift was added to the threshold and jackknifed "
            "with it."
        )


def _prior(values: Sequence[float], weights: Sequence[float]) -> str:
    points, shares = (wording.listed(f"{x:g}" for x in each) for each in (values, weights))
    return f"{points} (weights {shares})"


def _revisions(task: TaskData) -> Iterator[str]:
    freedoms = ["reopen the trial just confirmed"] * bool(task.settings.get("redo"))
    freedoms += ["return to earlier trials of the session"] * bool(task.settings.get("revisit"))
    trials = trials_in(task.responses)
    if freedoms:
        yield f"Readers could {' or '.join(freedoms)}."
    elif task.settings:
        yield "A confirmed answer could not be changed."
    if revised := revised_trials(trials):
        yield (
            f"Of {wording.count(len(trials), 'trial')}, {wording.count(revised, 'was', 'were')} "
            "answered again, and the last answer was analysed."
        )
    elif freedoms:
        yield "No trial was answered again."
