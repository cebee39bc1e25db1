"""What an analysis returns. All text is plain: the report escapes it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    import matplotlib.figure

Formatter = Callable[[float], str]


@dataclass(frozen=True)
class Table:
    """A table of the report, also written to ``tables/<section key>-<name>.csv``.

    The CSV file holds ``frame`` at full precision. The page shows ``shown`` if there is one, else
    ``frame``: a column named in ``formats`` goes through its formatter (see ``wording``), other
    numbers get three significant digits, a missing value is a dash and a boolean is yes or no.
    Underscores in column names become spaces. The index is never shown. A table with
    ``in_report=False`` is only linked to, and a very long one is cut short on the page.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    formats: Mapping[str, Formatter] = field(default_factory=dict)
    shown: pd.DataFrame | None = None
    note: str = ""
    in_report: bool = True
    appendix: bool = False


@dataclass(frozen=True)
class Figure:
    """A figure of the report, also written to ``figures/<section key>-<name>`` as SVG and PNG.

    ``draw`` gets an empty matplotlib figure of ``size`` inches, under the style of ``figures``.
    It may run in any order, so it must not depend on a loop variable: use ``functools.partial``.
    Simulated data is marked afterwards. Labels are never read as mathtext, so users' text is safe
    in them. Each set of axes costs about 0.1 s: prefer one figure with a few panels.
    """

    name: str
    caption: str
    draw: Callable[["matplotlib.figure.Figure"], None]
    size: tuple[float, float] = (7.0, 3.2)
    appendix: bool = False


@dataclass(frozen=True)
class KeyResult:
    """What a family of analyses offers the first page, covering all of its sections.

    ``sentences`` holds one sentence an item, all in one unit, the most important first. The first
    gives the observed effect, and must stand on its own: it may be the only one shown. ``tasks``
    names the tasks covered; the family with the protocol's first task leads. A table or figure
    that is also in a section's body, as the same object, is printed once.
    """

    table: Table | None
    figure: Figure | None
    sentences: tuple[str, ...]
    tasks: tuple[str, ...] = ()
    leads: bool = False
    """Puts it before the other families of its first task."""
    descriptive: bool = False
    """It only counts or averages the answers, so it never displaces a leading sentence."""


@dataclass(frozen=True)
class Flag:
    """A reason to look at one reader's answers. The report lists it; nobody is dropped."""

    reader: str
    reason: str


@dataclass
class Section:
    """One chapter of the report. Create it, then append to its lists.

    Attributes:
        key: names the section in ``results.json`` and starts its file names. It may hold users'
            text (a task's name); file names are made safe later.
        title: the chapter's heading.
        headlines: answers in plain words, which open the chapter. One or two for each codec;
            everything else goes in ``body``.
        body: paragraphs, figures and tables in reading order.
        notes: what could not be computed and why, and lesser cautions; shown under the headlines.
        results: goes into ``results.json``. numpy values, dataclasses, tuples and data frames (as
            a list of rows) are converted; NaN and infinity become null.
        methods: past-tense sentences for the methods paragraph. Repeats are dropped.
        references: the sources that ``methods`` cites, as in "(Holm 1979)". Repeats are dropped.
        flags: readers to look at.
        summary: a sentence or two under the headlines, saying what their figures mean.
        key_result: for the first page; on the first section of a family of analyses.
        appendix: folds the whole section away, as it does for a single table or figure.
        warnings: what undoes or limits a verdict, a sentence each; shown on the first page too.
    """

    key: str
    title: str
    headlines: list[str] = field(default_factory=list)
    body: list[str | Figure | Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    results: dict[str, object] = field(default_factory=dict)
    methods: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    summary: str = ""
    key_result: KeyResult | None = None
    appendix: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def tables(self) -> dict[str, Table]:
        """The tables by name."""
        return {item.name: item for item in self.body if isinstance(item, Table)}

    @property
    def figures(self) -> dict[str, Figure]:
        """The figures by name."""
        return {item.name: item for item in self.body if isinstance(item, Figure)}
