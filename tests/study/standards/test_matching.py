from itertools import permutations
from math import hypot
from random import Random

import pytest

from reader.study.standards.agreement import majority, sites, unanimous
from reader.study.standards.matching import Finding, Matcher
from reader.study.store.manifest import Lesion

SQUARE = Matcher(across=1, down=1, within=5)


def millimetres(mark, x, y, matcher):
    return hypot((mark.x - x) * matcher.across, (mark.y - y) * matcher.down)


def in_reach(mark, lesion, matcher):
    x = min(max(mark.x, lesion.x - lesion.half_width), lesion.x + lesion.half_width)
    y = min(max(mark.y, lesion.y - lesion.half_height), lesion.y + lesion.half_height)
    return millimetres(mark, x, y, matcher) - lesion.radius * matcher.across <= matcher.within


def worth(marks, lesions, numbers, matcher):
    pairs = [(mark, lesions[n - 1]) for mark, n in zip(marks, numbers, strict=True) if n]
    if not all(in_reach(*pair, matcher) for pair in pairs):
        return -1, 0
    return len(pairs), -sum(millimetres(m, lesion.x, lesion.y, matcher) for m, lesion in pairs)


def test_matching_equals_brute_force_on_crowded_images():
    rng, contested = Random(1), 0
    for _ in range(600):
        matcher = Matcher(rng.uniform(0.3, 1.5), rng.uniform(0.3, 1.5), rng.uniform(0, 8))
        marks = [Finding(*(rng.uniform(0, 20) for _ in "xyr")) for _ in range(rng.randint(0, 4))]
        shapes = [{}, {"radius": 3}, {"half_width": 4, "half_height": 1}]
        lesions = [
            Lesion(x=rng.uniform(0, 20), y=rng.uniform(0, 20), **rng.choice(shapes))
            for _ in range(rng.randint(0, 4))
        ]
        choices = [*range(1, len(lesions) + 1), *[0] * len(marks)]
        best = max(
            worth(marks, lesions, p, matcher) for p in set(permutations(choices, len(marks)))
        )
        matched = matcher.match(marks, lesions)
        assert worth(marks, lesions, matched, matcher) == pytest.approx(best)
        assert len({n for n in matched if n}) == best[0]
        contested += sum(in_reach(m, x, matcher) for m in marks for x in lesions) > best[0]
    assert contested > 100


def test_a_further_pairing_beats_the_nearest_if_it_finds_more():
    lesions = [Lesion(x=0, y=0), Lesion(x=5, y=0)]
    assert SQUARE.match([Finding(1, 0), Finding(-4, 0)], lesions) == [2, 1]


def test_distances_are_in_millimetres_along_each_axis():
    tall = Matcher(across=0.5, down=2, within=5)
    places = [(10, 0), (10.1, 0), (0, 2.5), (0, 2.6)]
    hits = [tall.match([Finding(*place)], [Lesion(x=0, y=0)]) for place in places]
    assert hits == [[1], [0], [1], [0]]


def test_a_huge_circle_neither_hits_everything_nor_is_hit_by_everything():
    huge = Finding(200, 200, 400)
    assert SQUARE.match([huge], [Lesion(x=100, y=100, radius=8)]) == [0]
    assert SQUARE.match([Finding(220, 200)], [SQUARE.lesion(huge)]) == [1]
    assert SQUARE.match([Finding(221, 200)], [SQUARE.lesion(huge)]) == [0]


def test_agreement_needs_every_lesion_from_everyone():
    here, near, far = Finding(10, 10), Finding(14, 10), Finding(60, 60)
    assert unanimous([(here,), (near,)], SQUARE) == (Lesion(x=12, y=10),)
    assert unanimous([(), ()], SQUARE) == ()
    assert unanimous([(here,), (Finding(16, 10),)], SQUARE) is None
    assert unanimous([(here,), (near, far)], SQUARE) is None
    assert unanimous([(here,), ()], SQUARE) is None
    assert unanimous([(here,)], SQUARE) is None


def test_a_panel_goes_by_majority_and_a_tie_gives_no_standard():
    here, far = Finding(10, 10), Finding(60, 60)
    assert majority([(here, far), (here,), ()], SQUARE) == (Lesion(x=10, y=10),)
    assert majority([(here, far), (here,)], SQUARE) is None
    assert majority([(far,)], SQUARE) == (Lesion(x=60, y=60),)
    assert majority([(here, here), (), ()], SQUARE) == ()


def test_the_order_of_readers_and_marks_changes_nothing():
    rng = Random(2)
    for _ in range(50):
        readings = [
            [Finding(rng.uniform(0, 15), rng.uniform(0, 15)) for _ in range(rng.randint(0, 3))]
            for _ in range(4)
        ]
        shuffled = [rng.sample(marks, len(marks)) for marks in rng.sample(readings, 4)]
        assert sites(readings, SQUARE) == sites(shuffled, SQUARE)
