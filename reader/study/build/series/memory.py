"""The memory that the kiosk needs for a trial, known from the headers."""

from reader.core.errors import ReaderError
from reader.core.limits import MAX_TRIAL_BYTES
from reader.schedule.model import Schedule
from reader.study.build.series.plan import case_plans
from reader.study.build.sources import StudyInputs

_MUCH_BYTES = 1_300_000_000


def memory_warnings(inputs: StudyInputs, schedule: Schedule) -> list[str]:
    """A sentence if a trial needs much memory. Raises if one is past the limit."""
    plans = {plan.source.id: plan for plan in case_plans(inputs)}
    if not plans:
        return []
    tasks, held = inputs.protocol.tasks, {}
    for task in tasks:
        for name, plan in plans.items():
            held[task.title, name] = plan.held_bytes(task.slice_range)
    trials = (trial for session in schedule.sessions for trial in session)
    sizes = ((t, [held.get((t.task, slot.image), 0) for slot in t.slots]) for t in trials)
    trial, parts = max(sizes, key=lambda pair: sum(pair[1]))
    if sum(parts) <= min(_MUCH_BYTES, MAX_TRIAL_BYTES):
        return []
    largest = plans[trial.slots[parts.index(max(parts))].image].source
    fact = (
        f'A trial of "{trial.task}" shows {len(parts)} versions or cases, which take '
        f"{sum(parts) / 1e9:.1f} GB of memory with {largest.file_name}."
    )
    remedy = "Show fewer at once, or set `slice_range`."
    if sum(parts) > MAX_TRIAL_BYTES:
        raise ReaderError(f"{fact} The limit is {MAX_TRIAL_BYTES / 1e9:g} GB. {remedy}")
    return [f"{fact} It will be slow to load, and the workstation must have that free. {remedy}"]
