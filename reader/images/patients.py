"""Who an image is of, going by the headers: an id counts only if it stands for one person."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from reader.images.header import Person

# What de-identifying tools leave in place of every patient's id.
CLASSIC_PLACEHOLDERS = frozenset(
    {"", "anon", "anonymous", "anonymized", "anonymised", "unknown", "none", "removed"}
)
_OTHER_PLACEHOLDER = re.compile(r"n/a|n\.a\.?|null|no[ _-]?id|de-?identified|[\W_]+")


def is_placeholder(patient_id: str) -> bool:
    """Whether an id is one that is given to everybody."""
    folded = patient_id.casefold()
    return folded in CLASSIC_PLACEHOLDERS or bool(_OTHER_PLACEHOLDER.fullmatch(folded))


def shared_ids(people: Iterable[Person]) -> set[str]:
    """The ids that go with more than one name, sex or birth date. An empty field fits any."""
    seen: dict[tuple[str, int], set[str]] = defaultdict(set)
    for person in set(people):
        for trait, value in enumerate(_traits(person)):
            if value:
                seen[person.id, trait].add(value)
    return {patient_id for (patient_id, _), values in seen.items() if len(values) > 1}


def stand_in(person: Person, study_id: str, path: Path) -> str:
    """What tells patients apart where there is no usable id: the examination, or else the file."""
    if not study_id:
        return f"file {path.as_posix()}"
    # A tool that gives everybody one id may give them one Study Instance UID too.
    return " ".join(filter(None, ("examination", study_id, *_traits(person))))


def _traits(person: Person) -> tuple[str, str, str]:
    """Without what varies between one person's files: case, punctuation and the middle name."""
    parts = person.name.partition("=")[0].casefold().split("^")[:2]
    name = " ".join(re.findall(r"[^\W_]+", " ".join(parts)))
    sex = person.sex.upper()[:1]
    return (
        "" if is_placeholder(name) else name,
        sex if sex in ("M", "F") else "",
        re.sub(r"\D", "", person.birth_date),
    )
