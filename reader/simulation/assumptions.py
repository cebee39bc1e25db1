"""What is assumed about simulated readers. Rehearsals and plans share these numbers."""

import tomllib
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, ValidationError, model_validator

from reader.core.errors import ReaderError, did_you_mean
from reader.core.settings import KeyProblemError, Number, Settings, Text

Table = TypeVar("Table", bound=Settings)

_Ratio = Annotated[Number, Field(gt=1, le=10_000)]
_Spread = Annotated[Number, Field(ge=0, le=2)]
_Variance = Annotated[Number, Field(ge=0, le=1)]


class Assumptions(Settings):
    """A population of readers and images. Spreads are standard deviations of ln ratio."""

    threshold: _Ratio | None = Field(
        None,
        description="The ratio at which the median reader sees a difference in half of the "
        "images. Default: the middle of each condition's levels.",
    )
    thresholds: dict[Text, _Ratio] = Field(
        {}, description="The same for single conditions, by name or codec."
    )
    reader_spread: _Spread = Field(0.15, description="The SD of thresholds between readers.")
    image_spread: _Spread = Field(0.2, description="The SD of thresholds between images.")
    trial_spread: Number = Field(
        0.2, ge=0.01, le=2, description="The SD between trials of one reader on one image."
    )
    curve: Literal["normal", "weibull", "logistic"] = Field(
        "normal", description="The distribution of that variation."
    )
    guess: Number = Field(
        0.05,
        ge=0,
        le=0.3,
        description="The false-positive rate: how often identical images are called different.",
    )
    lapse: Number = Field(
        0.02, ge=0, le=0.1, description="The lapse rate: how often an obvious difference is missed."
    )
    metric_explains: Number = Field(
        0.5,
        ge=0,
        le=1,
        description="The proportion of the variance between images' thresholds that an "
        "adaptive task's metric explains.",
    )
    metric_spread: _Spread | None = Field(
        None,
        description="In a plan, the SD between images' thresholds that this metric "
        "predicts. Default: image_spread.",
    )

    sensitivity: Number = Field(
        0.8, gt=0, lt=1, description="The proportion of lesions marked on originals."
    )
    sensitivity_loss: Number = Field(
        0.1, ge=0, lt=1, description="How much lower it is at a condition's strongest level."
    )
    lesion_correlation: Number = Field(
        0.5,
        ge=0,
        le=0.9,
        description="The tendency of readers to miss the same lesions, from 0 to 0.9.",
    )
    lesions_per_image: Number = Field(
        1.5,
        ge=0.05,
        le=20,
        description="The mean number of lesions per image, where no lesion table gives it.",
    )
    false_marks: Number = Field(
        0.2, ge=0, le=10, description="False positives per image, on originals."
    )
    pointing_mm: Number = Field(
        1.0, ge=0, le=20, description="The standard deviation of a mark's position or a length."
    )

    auc: Number = Field(0.85, ge=0.5, lt=1, description="The AUC on originals.")
    auc_loss: Number = Field(
        0.05, ge=0, lt=0.5, description="How much lower it is at a condition's strongest level."
    )
    specificity: Number | None = Field(
        None,
        gt=0,
        lt=1,
        description="The specificity of yes-or-no calls. If set, it and `sensitivity` and "
        "`sensitivity_loss` take the place of `auc` and `auc_loss`.",
    )
    prevalence: Number = Field(
        0.5,
        ge=0.02,
        le=0.98,
        description="The proportion of diseased cases, where truth is not given.",
    )
    var_reader: _Variance = Field(0.011, description="Roe-Metz variance: reader.")
    var_treatment_reader: _Variance = Field(
        0.0055, description="Roe-Metz variance: treatment by reader."
    )
    var_case: _Variance = Field(0.3, description="Roe-Metz variance: case.")
    var_treatment_case: _Variance = Field(0.3, description="Roe-Metz variance: treatment by case.")
    var_reader_case: _Variance = Field(0.2, description="Roe-Metz variance: reader by case.")

    score_loss: Number = Field(
        0.5,
        ge=0,
        le=100,
        description="How many points lower an opinion score is at a condition's strongest level. "
        "On a slider a point is a quarter of the scale.",
    )
    score_spread: Number = Field(
        0.8,
        gt=0,
        le=100,
        description="The standard deviation of one reader's scores over images, in points.",
    )
    aid_gain: Number = Field(
        0.05, gt=-0.5, lt=0.5, description="How much an aid adds to the AUC, and to sensitivity."
    )
    aid_carry: Number = Field(
        0.9, ge=0, le=1, description="The correlation of a sequential reading with the unaided one."
    )

    @model_validator(mode="after")
    def _check_sums(self) -> Self:
        if self.sensitivity_loss >= self.sensitivity:
            raise KeyProblemError("sensitivity_loss", "Must be under `sensitivity`.")
        if self.var_error < 0:
            raise KeyProblemError(
                "var_case", "With var_treatment_case and var_reader_case it must not exceed 1."
            )
        return self

    @property
    def var_error(self) -> float:
        """What is left of a rating's variance over cases, which the Roe-Metz model fixes at 1."""
        return round(1 - self.var_case - self.var_treatment_case - self.var_reader_case, 9)

    def check_conditions(self, titles: Iterable[str]) -> None:
        """Refuse a threshold for a condition that the study lacks."""
        known = list(titles)
        for title in self.thresholds:
            if title not in known:
                raise ReaderError(
                    f"thresholds.{title}: there is no such condition.{did_you_mean(title, known)} "
                    f"The conditions are {', '.join(known) or 'none'}."
                )


def changed(table: Table, values: Mapping[str, object]) -> Table:
    """A copy of a table with other values, or an error that names each bad one."""
    fields = type(table).model_fields
    for key in values:
        if key not in fields:
            raise ReaderError(
                f'There is no setting "{key}".{did_you_mean(key, fields)} '
                f"Choose from {', '.join(fields)}."
            )
    try:
        return type(table).model_validate(table.model_dump(exclude_unset=True) | dict(values))
    except ValidationError as error:
        lines = []
        for problem in error.errors():
            cause = problem.get("ctx", {}).get("error")
            place = cause.location if isinstance(cause, KeyProblemError) else problem["loc"]
            lines.append(f"{'.'.join(map(str, place))}: {cause or problem['msg'] + '.'}")
        raise ReaderError("\n".join(lines)) from None


def parse_assignments(assignments: Iterable[str]) -> dict[str, object]:
    """Values typed as ``auc=0.9``, ``curve=weibull`` or ``thresholds.jpeg=8``."""
    values: dict[str, object] = {}
    tables: dict[str, dict[str, object]] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text:
            raise ReaderError(f'"{assignment}" is not KEY=VALUE. Write it like threshold=12.')
        name, _, inner = key.partition(".")
        target = tables.setdefault(name, {}) if inner else values
        target[inner or name.replace("-", "_")] = _value(text)
    return values | tables


def _value(text: str) -> object:
    try:
        return float(text.removesuffix(":1").replace(",", "."))
    except ValueError:
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            return text
