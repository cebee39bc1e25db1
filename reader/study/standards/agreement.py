"""What several readings of one image come to."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from reader.study.standards.matching import Finding, Matcher
from reader.study.store.lesions import Lesion

Findings = tuple[Finding, ...]
Lesions = tuple[Lesion, ...]


@dataclass(frozen=True)
class Site:
    """A place that ``votes`` readers marked. The lesion is the mean of their marks."""

    lesion: Lesion
    votes: int

    @property
    def finding(self) -> Finding:
        """The place as one mark."""
        lesion = self.lesion
        return Finding(lesion.x, lesion.y, lesion.radius, lesion.view, lesion.frame)


def sites(readings: Collection[Findings], matcher: Matcher) -> list[Site]:
    """Group the marks by place, with at most one mark of each reading in a group.

    Each reading in turn is matched with the groups so far, and its other marks start new ones.
    The turns go by the marks' positions, so the readers' codes and order play no part.
    """
    found: list[Site] = []
    for marks in sorted(sorted(reading) for reading in readings):
        matched = matcher.match(marks, [site.lesion for site in found])
        for mark, number in zip(marks, matched, strict=True):
            if number:
                found[number - 1] = _joined(found[number - 1], mark, matcher)
            else:
                found.append(Site(matcher.lesion(mark), 1))
    return found


def unanimous(readings: Collection[Findings], matcher: Matcher) -> Lesions | None:
    """The lesions, if there are two readings or more and each hits them all and nothing else."""
    if len(readings) < 2 or len(set(map(len, readings))) > 1:
        return None
    found = sites(readings, matcher)
    if any(site.votes < len(readings) for site in found):
        return None
    lesions = _lesions(found, matcher)
    return lesions if all(all(matcher.match(marks, lesions)) for marks in readings) else None


def majority(readings: Collection[Findings], matcher: Matcher) -> Lesions | None:
    """The places that more than half of the readings marked; None if one has exactly half."""
    found = sites(readings, matcher)
    if not readings or any(2 * site.votes == len(readings) for site in found):
        return None
    return _lesions([site for site in found if 2 * site.votes > len(readings)], matcher)


def _joined(site: Site, mark: Finding, matcher: Matcher) -> Site:
    return Site(matcher.moved(site.lesion, matcher.lesion(mark), site.votes + 1), site.votes + 1)


def _lesions(found: Sequence[Site], matcher: Matcher) -> Lesions:
    return tuple(matcher.lesion(site.finding) for site in found)
