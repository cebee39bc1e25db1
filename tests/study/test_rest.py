"""The rest after the longest sitting."""

from datetime import UTC, datetime, timedelta

import pytest

from reader.core.clock import ManualClock, local_time
from reader.kiosk.visit import RestNeededError, require_session
from reader.study.reading.access import Access
from reader.study.reading.rest import rest_ends, seconds_read_since_rest
from reader.study.reading.sitting import Conduct, open_sitting
from reader.study.reading.status import study_status
from tests.kiosk.studies import copy_of, make_study

ROOM = '[room]\nlongest_sitting = "10 minutes"\nrest = "30 minutes"'


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    return make_study(tmp_path_factory.mktemp("rest"), 'kind = "rating"', count=3, more=ROOM)


@pytest.fixture
def study(prepared, tmp_path):
    return copy_of(prepared, tmp_path)


@pytest.fixture
def clock():
    return ManualClock(datetime.now(UTC) + timedelta(hours=1))


def read(study, clock, *minutes):
    with open_sitting(study, "A", clock=clock) as sitting:
        for length in minutes:
            clock.advance(60 * length)
            sitting.record({"values": [3]}, Conduct(60 * length))


def test_the_status_shows_a_rest_until_it_is_over(study, clock):
    read(study, clock, 6, 5)
    ends = clock.now() + timedelta(minutes=30)
    resting, other = (each.next_session for each in study_status(study, clock=clock).readers[:2])
    assert str(resting) == f"in progress, 2 of 9; resting until {local_time(ends)}"
    assert str(other) == "due"
    clock.advance(31 * 60)
    assert str(study_status(study, clock=clock).readers[0].next_session) == "in progress, 2 of 9"


def test_the_next_sitting_waits_for_the_rest_unless_a_supervisor_overrides(study, clock):
    read(study, clock, 6, 5)
    ends, access = clock.now() + timedelta(minutes=30), Access(study)
    clock.advance(29 * 60)
    assert rest_ends(study, "A", clock.now()) == ends
    with pytest.raises(RestNeededError, match="must rest until"):
        require_session(study, access, "A", clock=clock)
    assert require_session(study, access, "A", clock=clock, overriding=True).number == 1
    assert require_session(study, access, "007", clock=clock).number == 1
    clock.advance(60)
    assert require_session(study, access, "A", clock=clock).answered == 2
    read(study, clock, 1)
    assert seconds_read_since_rest(study, "A", clock.now()) == 60


def test_leaving_and_coming_straight_back_is_no_rest(study, clock):
    read(study, clock, 9)
    clock.advance(60)
    assert rest_ends(study, "A", clock.now()) is None
    assert seconds_read_since_rest(study, "A", clock.now()) == 540
    read(study, clock, 2)
    assert rest_ends(study, "A", clock.now()) == clock.now() + timedelta(minutes=30)


def test_reading_dated_far_ahead_locks_no_one_out(study, clock):
    read(study, clock, 11)
    assert rest_ends(study, "A", clock.now() - timedelta(days=400)) is None
