"""One reader's schedule, built and then passed by the independent checker; best of three."""

from functools import partial

from reader.study.build.enrolment import checked_schedule
from tests.benchmarks.harness import Figure, best_of
from tests.schedule.designs import cosman, kim, slone


def run():
    for name, make in (
        ("Slone 20 × 16 × 3", slone),
        ("Kim 100 × 4", kim),
        ("Cosman 60 × 7", cosman),
    ):
        full, tenfold = (best_of(partial(checked_schedule, make(n), "R0", 0)) for n in (1, 10))
        yield Figure(name, full, "allowance", 1.0, at_most=1)
        yield Figure(f"{name}, ten times the images", tenfold, "full size", full, at_most=13)
