"""What one task found for one codec, and the sentences that say it."""

from dataclasses import dataclass

import numpy as np

from reader.analysis import wording
from reader.analysis.flicker.blocks import Block, LevelSeries, TestedLevel
from reader.analysis.flicker.lossless import LevelVerdict, Rules, Verdict, judge


@dataclass(frozen=True)
class ThresholdText:
    """A fitted threshold in words: two cells of the first page's table, and a sentence."""

    name: str
    estimate: str = wording.MISSING
    keenest: str = wording.MISSING
    sentence: str = ""


@dataclass(frozen=True)
class CodecFinding:
    """One codec's verdict in one block."""

    block: Block
    series: LevelSeries
    verdict: Verdict

    @classmethod
    def of(cls, block: Block, series: LevelSeries) -> "CodecFinding":
        """Judge a codec's levels."""
        rules = Rules(
            forced_choice=block.forced_choice,
            one_sided=block.has_correct_answer,
            adaptive=block.adaptive,
            ordered=series.ordered,
            alpha=block.alpha,
            margin=block.margin,
            scope=block.scope,
        )
        levels = [(level.position, level.answers) for level in series.levels]
        controls = block.controls.answers if block.controls else None
        return cls(block, series, judge(levels, controls, rules))

    @property
    def levels(self) -> list[tuple[TestedLevel, LevelVerdict]]:
        """Each level with its verdict, mildest first."""
        return list(zip(self.series.levels, self.verdict.levels, strict=True))

    @property
    def deciding(self) -> tuple[TestedLevel, LevelVerdict]:
        """The highest visually lossless level, or else the mildest."""
        return self.levels[max(0, self.verdict.passed - 1)]

    def share_limit(self, judged: LevelVerdict) -> float:
        """The largest share of images with a visible difference that the data do not exclude."""
        return judged.share_limits[self.block.scope]

    def sentence(self, setting: str = "", name: str = "") -> str:
        """The verdict with the answers behind it. ``setting`` names the task, as " by ..."."""
        level, judged = self.deciding
        name, observed = name or self.series.title, self.observed(level)
        if self.verdict.status == "lossless":
            margin = (
                f" and non-inferior within {self.block.margin_name} for {self.block.scope_name}"
            )
            baseline = self.block.baseline
            return (
                f"For {name} at {level.name}, {observed}. No difference from {baseline} was found "
                f"up to that level, so it counts as visually lossless up to {level.name}{setting}"
                f"{margin * bool(self.block.margin)}. {self._limit(judged)}"
            )
        if self.verdict.status == "undecided":
            return (
                f"This study cannot determine whether {name} is visually lossless{setting}: "
                f"{self._why()}"
            )
        opening = f"No tested level of {name} was visually lossless{setting}: at {level.name}"
        opening += ", the mildest level," if len(self.levels) > 1 else ""
        if judged.outcome == "outside margin":
            return f"{opening} {observed}, but {self._margin_missed()}."
        return f"{opening} {observed}{self._readers_failing(level, judged)}."

    def beyond(self) -> str:
        """Why the level after the highest visually lossless one fails; empty if there is none."""
        if not 0 < self.verdict.passed < len(self.levels):
            return ""
        later = self.levels[self.verdict.passed :]
        level, judged = next((each for each in later if not each[1].says_nothing), later[0])
        text = f"At {level.name}, {self.observed(level)}"
        if judged.outcome == "distinguished":
            return f"{text}{self._readers_failing(level, judged)}."
        if judged.outcome == "outside margin":
            return f"{text}, but {self._margin_missed()}."
        return f"{text}; that level has too few answers to be judged."

    def observed(self, level: TestedLevel) -> str:
        """A clause with the pooled answers at a level."""
        rate, block = level.answers.fault_rate, self.block
        who = "readers" if len(block.readers) > 1 else "the reader"
        did, against = block.detection, ""
        if block.has_correct_answer:
            against = f", against {wording.percent(0.5)} by chance"
        elif block.preference:
            did = f"preferred {block.reference if rate >= 0.5 else f'the {self._altered}'}"
            rate, against = max(rate, 1 - rate), f", against {wording.percent(0.5)} by chance"
        elif block.controls:
            base = wording.percent(block.controls.answers.fault_rate)
            against = f", against {base} for the controls"
        answers = wording.count(
            level.answers.number, "trial" if block.has_correct_answer else "answer"
        )
        return f"{who} {did} in {wording.percent(rate)} of {answers}{against}"

    def warnings(self) -> list[str]:
        """What undoes or weakens the verdict."""
        verdict, where = self.verdict, f"{self.series.title}, {self.block.label}"
        if verdict.obstacle == "falls":
            check = " and that each response names the image picked as better"
            return [
                f"{where}: detection decreases as the level increases, so no visually lossless "
                "level or threshold is given; check that a higher level means stronger "
                f"degradation{check * self.block.preference}."
            ]
        if verdict.passed == len(verdict.levels):
            return [
                f"{where}: no level was distinguished from {self.block.reference}, so nothing "
                "shows that these readers would have noticed a loss."
            ]
        return []

    def notes(self) -> list[str]:
        """Point out a stronger level that passes after a milder one has failed."""
        later = [
            level.name for level, judged in self.levels[self.verdict.passed :] if judged.passes
        ]
        rest = self.levels[self.verdict.passed :]
        failed = next((each for each in rest if not each[1].says_nothing), self.levels[0])
        if self.verdict.obstacle or not later or failed[1].outcome != "distinguished":
            return []
        cancel = (
            f", and a preference for the {self._altered} can cancel one for {self.block.reference}"
        )
        return [
            f"{self.series.title}: {wording.listed(later)} would pass if {failed[0].name} had not "
            f"failed. A level sometimes fails by chance alone{cancel * self.block.preference}."
        ]

    @property
    def _altered(self) -> str:
        return "compressed image" if self.series.rated else "altered image"

    def _limit(self, judged: LevelVerdict) -> str:
        return (
            f"For {self.block.scope_name}, a study of this size cannot exclude a visible "
            f"difference in up to {wording.percent(self.share_limit(judged))} of the images."
        )

    def _margin_missed(self) -> str:
        return (
            f"non-inferiority within {self.block.margin_name} was not shown for "
            f"{self.block.scope_name}"
        )

    def _readers_failing(self, level: TestedLevel, judged: LevelVerdict) -> str:
        if judged.tests is None:
            return ""
        tests, answers = judged.tests, level.answers
        names = [self.block.readers[index] for index in np.flatnonzero(tests.failing)]
        pooled = tests.p_pooled <= self.block.alpha
        sided = "" if self.block.preference else "one-sided "
        text = f" ({sided}{wording.p_phrase(tests.p_pooled)})" if pooled else ""
        if not names or len(self.block.readers) == 1:
            return text
        text += ", and " if pooled else ", but "
        faults, shown = (x.sum(axis=1)[tests.failing] for x in (answers.faults, answers.counts))
        if len(names) == 1:
            most = max(faults[0], shown[0] - faults[0]) if self.block.preference else faults[0]
            return (
                f"{text}reader {names[0]} distinguished it ({most:.0f} of {shown[0]:.0f} answers)"
            )
        text += f"{len(names)} of {tests.judged.sum()} readers each distinguished it"
        favouring = int((2 * faults < shown).sum())
        if self.block.preference and 0 < favouring < len(names):
            text += (
                f", {len(names) - favouring} preferring {self.block.reference} and {favouring} "
                f"the {self._altered}"
            )
        return text

    def _why(self) -> str:
        (level, judged), last = self.levels[0], self.series.levels[-1]
        at_mildest = f"at {level.name}, {self.observed(level)}"
        match self.verdict.obstacle:
            case "faulted controls":
                return f"{self.block.faulted_controls()}."
            case "falls":
                first, final = (wording.percent(x.answers.fault_rate) for x in (level, last))
                return (
                    f"detection decreases as the level increases, from {first} of the answers at "
                    f"{level.name} to {final} at {last.name}."
                )
            case "adaptive":
                baseline = self.block.baseline
                return f"levels were chosen adaptively, so none was tested against {baseline}."
            case "no controls":
                return f"it had no {self.block.control_name}; {at_mildest}. {self._limit(judged)}"
            case "unordered":
                passing = [each.name for each, found in self.levels if found.passes]
                return (
                    "its levels have no order; judged one by one, "
                    f"{wording.listed(passing) or 'none'} passed."
                )
        return f"there are too few answers or controls to test each reader ({at_mildest})."


CodecFindings = list[tuple[CodecFinding, ThresholdText]]
