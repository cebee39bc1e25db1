"""The tables on how answers are judged: reference and analysis."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from reader.core.errors import ReaderError
from reader.core.settings import Added, LocalPath, Number, Settings, Text, Whole
from reader.metrics.registry import checked_keys
from reader.protocol.sections.values import FilePath, ReaderCodes


class Reference(Settings):
    """Reference standards for marks, and truth for ratings."""

    lesions: Annotated[FilePath | None, LocalPath()] = Field(
        None,
        description='The "separate" reference standard: a lesion table with the columns file '
        "and either x, y, radius or xmin, ymin, xmax, ymax, in pixels. In a "
        "series, a row may give frame, slice or z_mm, or a NIfTI mask.",
    )
    panel: ReaderCodes = Field(
        (),
        description='The "independent" reference standard: the codes of a panel who mark '
        "only the originals.",
    )
    match_mm: Number = Field(
        5,
        ge=0,
        le=200,
        description="How far outside a lesion a mark may lie and still match it. "
        "Counted in pixels where the spacing is unknown.",
    )


class Analysis(Settings):
    """Choices to be fixed before the answers are seen."""

    alpha: Number = Field(0.05, gt=0, lt=0.5, description="The significance level.")
    margin: Number | None = Field(
        None,
        gt=0,
        lt=1,
        description="The non-inferiority margin for proportions, sensitivity, PPV and AUC.",
    )
    margin_mm: Number | None = Field(
        None, gt=0, description="The equivalence margin for lengths, in millimetres."
    )
    margin_score: Number | None = Field(
        None, gt=0, description="The non-inferiority margin for opinion scores."
    )
    readers: Annotated[Literal["fixed", "random"] | None, Added()] = Field(
        None,
        description='Whom the conclusions apply to: these readers ("fixed") or readers in '
        'general ("random"). Default: fixed with fewer than five readers.',
    )
    reference: Annotated[Text | None, Added()] = Field(
        None, description="The condition that the others are compared with. Default: the original."
    )
    positive_from: Annotated[Number | None, Added()] = Field(
        None,
        description="The lowest ROC rating that counts as a positive call. With it the report "
        "gives sensitivity and specificity.",
    )
    partial_fpf: Annotated[Number, Added()] = Field(
        0.2,
        gt=0,
        lt=1,
        description="The partial AUC covers false-positive fractions from 0 to this.",
    )
    bootstrap_samples: Whole = Field(
        1000, ge=100, le=100_000, description="The number of bootstrap resamples."
    )
    spline_knot: Number = Field(1.5, gt=0, description="The spline's knot, in bits per pixel.")
    fastest_seconds: Number = Field(
        1.0, ge=0, description="Answers faster than this are flagged as implausible."
    )
    measures: tuple[str, ...] = Field(
        ("psnr", "ssim"),
        description="Objective metrics to compare with the readers; see `reader measure --list`. "
        "Any list but the default puts their result on the report's first page.",
    )
    viewing_distances_cm: tuple[Annotated[Number, Field(ge=5, le=1000)], ...] = Field(
        (32, 78),
        min_length=1,
        max_length=10,
        description="Viewing distances for the visual difference predictor. While they are at "
        "the default, `display.viewing_range_cm` takes their place if it is set.",
    )
    distance_rule: Annotated[Literal["maximum", "midpoint"], Added()] = Field(
        "maximum",
        description='How the predictor treats a range of distances. "maximum": each pixel takes '
        'its highest probability. "midpoint": the middle distance alone, as in HDR-VDP 1.7.1.',
    )

    @field_validator("measures")
    @classmethod
    def _check_measures(cls, keys: tuple[str, ...]) -> tuple[str, ...]:
        try:
            return checked_keys(keys)
        except ReaderError as error:
            raise ValueError(str(error)) from None
