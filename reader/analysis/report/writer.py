"""Writing a report: the figures, the page and the files."""

import base64
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from reader import __version__
from reader.analysis.figures import Rendered, render
from reader.analysis.first_page import FirstPage
from reader.analysis.report.cells import table_cells
from reader.analysis.report.folder import PAGE, RESULTS, replacing
from reader.analysis.report.outline import Outline
from reader.analysis.section import Figure, Table
from reader.core.files import write_atomically
from reader.core.progress import Progress
from reader.core.spreadsheets import write_csv


@dataclass(frozen=True)
class Front:
    """What the page says besides its sections.

    ``facts`` are labelled values under the title, and ``methods`` paragraphs by their heading.
    """

    title: str
    description: str
    simulated: bool
    facts: Mapping[str, str]
    warnings: Sequence[str]
    page: FirstPage
    methods: Mapping[str, Sequence[str]]
    references: Sequence[str]


def draw_figures(
    outline: Outline, *, simulated: bool, font: str | None, progress: Progress
) -> dict[str, Rendered]:
    """Every figure, by the stem of its files."""
    items = outline.items()
    figures = {item.stem: item.content for item in items if isinstance(item.content, Figure)}
    drawn: dict[str, Rendered] = {}
    for stem, figure in figures.items():
        progress("Drawing figures", len(drawn), len(figures))
        drawn[stem] = render(figure, simulated=simulated, font=font)
    if figures:
        progress("Drawing figures", len(figures), len(figures))
    return drawn


def write_report(
    folder: Path,
    front: Front,
    outline: Outline,
    drawn: Mapping[str, Rendered],
    results: Mapping[str, object],
) -> Path:
    """Write every file, or on any failure none, and return the page's path."""
    tables = {
        f"tables/{item.stem}.csv": item.content.frame
        for item in outline.items()
        if isinstance(item.content, Table)
    }
    files = {f"figures/{stem}.svg": each.svg for stem, each in drawn.items()}
    files |= {f"figures/{stem}.png": each.png for stem, each in drawn.items()}
    text = json.dumps(results, indent=1, ensure_ascii=False, allow_nan=False)
    files[RESULTS] = text.encode(errors="replace")
    files[PAGE] = _page(front, outline, drawn).encode(errors="replace")
    with replacing(folder, [*files, *tables]):
        for name, frame in tables.items():
            write_csv(folder / name, frame.assign(simulated=True) if front.simulated else frame)
        for name, content in files.items():
            write_atomically(folder / name, content)
    return folder / PAGE


def _page(front: Front, outline: Outline, drawn: Mapping[str, Rendered]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("reader.analysis.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda content: isinstance(content, Table)
    return environment.get_template("page.html").render(
        front=front,
        outline=outline,
        drawn=drawn,
        images={stem: base64.b64encode(each.svg).decode() for stem, each in drawn.items()},
        table_cells=table_cells,
        version=__version__,
    )
