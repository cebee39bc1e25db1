"""Which readings enter a comparison of two conditions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from reader.analysis import references, wording
from reader.analysis.comparison.grid import CaseGrid, ConditionPair, Flags
from reader.analysis.section import Section
from reader.stats.estimate import Floats, Integers

Design = Literal["paired", "unpaired", "standalone", "nested", "none"]
Selection = Callable[[Floats, Integers | None], Floats]
"""Blanks the readings that an analysis does not use: ``Pairing.take``, or ``selecting``'s."""


@dataclass(frozen=True)
class Pairing:
    """The readings of two conditions that can be compared.

    paired: the cases that a reader read under both.
    unpaired: there are none such, so all the cases of the readers who read both conditions.
    standalone: one condition has a single reader of its own, such as an algorithm, whose readings
    are compared with each other reader's on that reader's cases.
    nested: each condition has readers of its own; on the cases that both have, if there are any.
    none: there is nothing to compare.
    """

    pair: ConditionPair
    design: Design
    readers: Integers
    """(2, readers): whose readings stand in each reader's place."""
    used: Flags
    """(2, readers, cases), for the condition and then the one that it is compared with."""
    left_out: int
    """How many readings of either condition are not used."""

    @classmethod
    def of(cls, grid: CaseGrid, pair: ConditionPair, *, same_cases: bool = False) -> "Pairing":
        """``same_cases`` is for quantities that mean nothing between different cases."""
        read = grid.read[[pair.condition, pair.against]]
        readers = np.tile(np.arange(len(grid.readers)), (2, 1))
        present = np.asarray(read.any(axis=2))
        design: Design = "paired"
        used = np.stack([read.all(axis=0)] * 2)
        if not used.any() and not same_cases and present.all(axis=0).any():
            design, used = "unpaired", read & np.all(present, axis=0, keepdims=True).T
        elif not present.all(axis=0).any() and present.sum(axis=1).min() == 1:
            side = int(present.sum(axis=1).argmin())
            readers[side] = present[side].argmax()
            shared = read[1 - side] & read[side, readers[side]]
            design, used = "standalone", np.stack([shared] * 2)
        elif not present.all(axis=0).any() and not same_cases:
            shared = read.any(axis=1).all(axis=0)
            design, used = "nested", read & shared if shared.any() else read
        left_out = int(read.sum() - _at_source(readers, used).sum())
        return cls(pair, design if used.any() else "none", readers, used, left_out)

    def take(self, values: Floats, cases: Integers | None = None) -> Floats:
        """(2, readers, ...) out of (conditions, readers, ...), with NaN for what is not used.

        ``cases`` gives the case of each item of the last axis, if these are not the cases.
        """
        sides = np.array([[self.pair.condition], [self.pair.against]])
        used = self.used if cases is None else self.used[..., cases]
        return np.where(used, values[sides, self.readers], np.nan)


@dataclass(frozen=True)
class PairedGrid:
    """A grid, and which of its readings are compared."""

    grid: CaseGrid

    @cached_property
    def pairings(self) -> list[Pairing]:
        """The readings of each comparison."""
        return pairings(self.grid)

    @cached_property
    def compared(self) -> Flags:
        """The readings behind the table of means, and so behind its curves."""
        return compared_readings(self.grid, self.pairings)


def selecting(used: Flags) -> Selection:
    """The selection that keeps the ``used`` readings of every condition."""
    return lambda values, cases: np.where(
        used if cases is None else used[..., cases], values, np.nan
    )


def pairings(grid: CaseGrid, *, same_cases: bool = False) -> list[Pairing]:
    """The pairing of each of the grid's pairs, the primary ones first."""
    return [Pairing.of(grid, pair, same_cases=same_cases) for pair in grid.pairs()]


def omits_by_design(grid: CaseGrid) -> bool:
    """Whether, as in Cosman's study, each reader skips as many versions of every case, in turn."""
    versions = np.unique(grid.read.sum(axis=0))
    versions = versions[versions > 0]
    rotated = bool(grid.read.any(axis=2).all())
    return rotated and len(versions) == 1 and 1 < versions[0] < len(grid.conditions)


def compared_readings(grid: CaseGrid, found: Sequence[Pairing]) -> Flags:
    """The readings that enter a primary comparison, so that means agree with differences.

    A condition that enters none keeps all of its readings, and so do all in a planned omission.
    """
    if omits_by_design(grid):
        return grid.read
    used = np.zeros_like(grid.read)
    for each in found:
        if each.pair.primary:
            used[[each.pair.condition, each.pair.against]] |= _at_source(each.readers, each.used)
    return np.where(used.any(axis=(1, 2), keepdims=True), used, grid.read)


def complete_readings(grid: CaseGrid, found: Sequence[Pairing]) -> Flags:
    """The readings for a test over all conditions: of the cases that a reader read under each."""
    if all(each.design == "unpaired" for each in found):
        return grid.read
    return np.broadcast_to(grid.read.all(axis=0), grid.read.shape)


def readers_are_nested(found: Sequence[Pairing]) -> bool:
    """Whether every condition has several readers, all its own."""
    return bool(found) and all(each.design == "nested" for each in found)


def pairing_warnings(grid: CaseGrid, found: Sequence[Pairing]) -> list[str]:
    """What the primary comparisons leave out, and which of them are not paired."""
    primary = [each for each in found if each.pair.primary]
    warnings = []
    short = [each for each in primary if each.left_out and each.design != "none"]
    first = grid.rows.iloc[0]
    if short and not omits_by_design(grid) and not first.get("skippable"):
        question = f' of the question "{first["question"]}"' if first.get("sparser") else ""
        worst = max(short, key=lambda each: each.left_out)
        read = grid.read[[worst.pair.condition, worst.pair.against]]
        kept = _at_source(worst.readers, worst.used).any(axis=(0, 2))
        absent = [grid.readers[n] for n in np.flatnonzero(read.any(axis=(0, 2)) & ~kept)]
        including = f", including all those of {wording.readers(absent)}" if absent else ""
        warnings.append(
            "Each comparison uses only the readers and cases common to both conditions, which "
            f"leaves out {'up to ' * (len(short) > 1)}{worst.left_out:,} of {read.sum():,} "
            f"readings{question} in comparing "
            f"{grid.spoken(each.pair.condition for each in short)} with "
            f"{grid.spoken(each.pair.against for each in short)}{including}."
        )
    if unpaired := [each.pair.condition for each in primary if each.design == "unpaired"]:
        warnings.append(
            f"No reader read the same case under both conditions, so {grid.spoken(unpaired)} is "
            "compared unpaired, which is valid only if the cases were assigned at random."
        )
    if nested := [each.pair.condition for each in primary if each.design == "nested"]:
        warnings.append(
            f"The readers of {grid.spoken(nested)} did not read the reference, so a difference "
            "may be due to the readers, unless they were assigned to conditions at random."
        )
    return warnings


def add_design(section: Section, grid: CaseGrid, found: Sequence[Pairing]) -> None:
    """Say who read what: in the warnings, in the notes and, of blocks of readers, in Methods."""
    section.warnings += pairing_warnings(grid, found)
    section.notes += pairing_notes(grid, found)
    cases = _cases_read(grid, found)
    if 1 < (blocks := _count_blocks(cases)) < len(cases):
        section.methods.append(
            f"The readers formed {blocks} blocks, each with cases of its own, and were analysed "
            "as a split-plot design (Obuchowski et al. 2012)."
        )
        section.references.append(references.OBUCHOWSKI_2012)
    elif blocks > 1:
        section.methods.append("Each reader read different cases, so cases were nested in readers.")


def pairing_notes(grid: CaseGrid, found: Sequence[Pairing]) -> list[str]:
    """A planned omission, a split plot, and who is taken as fixed in a standalone comparison."""
    if omits_by_design(grid):
        return [
            f"Each reader read {grid.read.sum(axis=0).max()} of the {len(grid.conditions)} "
            "versions of a case. The table of means uses all readings; each difference, and the "
            "two means beside it, use the cases that a reader read under both conditions."
        ]
    alone = {
        condition: grid.readers[row[0]]
        for each in found
        if each.design == "standalone"
        for condition, row in zip(
            (each.pair.condition, each.pair.against), each.readers, strict=True
        )
        if (row == row[0]).all()
    }
    return _block_notes(grid, found) + [
        f"The results for {grid.spoken([condition])} come from a single source ({reader}), which "
        "is treated as fixed: each reader is compared with it on the same cases."
        for condition, reader in alone.items()
    ]


def _cases_read(grid: CaseGrid, found: Sequence[Pairing]) -> Flags:
    """(readers, cases). A stray reading that no comparison uses must not join two blocks."""
    cases = np.asarray(compared_readings(grid, found).any(axis=0))
    return np.asarray(cases[cases.any(axis=1)])


def _count_blocks(read: Flags) -> int:
    """The groups of readers who share no case with any other group."""
    cases = read.astype(np.float32)
    linked = cases @ cases.T > 0
    while not np.array_equal(linked, wider := linked @ linked):
        linked = wider
    return len(np.unique(linked, axis=0))


def _block_notes(grid: CaseGrid, found: Sequence[Pairing]) -> list[str]:
    cases = _cases_read(grid, found)
    blocks = _count_blocks(cases)
    if blocks < 2:
        share = float(cases.mean())
        note = f"Readers read different cases, {wording.percent(share)} of them on average."
        return [note] * (share <= 0.5)
    if blocks == len(cases):
        return ["Each reader read different cases: cases are nested in readers."]
    return [
        f"The design is a split plot: the readers form {blocks} blocks, each with cases of its "
        "own. Readers of different blocks have independent errors."
    ]


def _at_source(readers: Integers, used: Flags) -> Flags:
    """``used`` with each reading put back under the reader who made it."""
    result = np.zeros_like(used)
    for side, sources in enumerate(readers):
        if (sources == sources[0]).all():
            result[side, sources[0]] = used[side].any(axis=0)
        else:
            result[side] = used[side]
    return result
