"""Real clicks on nodules that LIDC's radiologists outlined, from the screen to the export."""

import numpy as np
import pytest
from scipy import ndimage

from reader.study.export.files import export_study
from reader.viewer.film_page import MAGNIFICATIONS
from tests.kiosk.film.pages import leave_page, page_of, start_reading, wait_for_marks
from tests.kiosk.harness import Desktop, wait_until
from tests.kiosk.studies import levels, make_study, trials
from tests.studies import read_csv
from tests.support import shared


def shows(desktop, pixels, place, position, magnification):
    """Whether the screen round a position holds the image round a place, by SciPy's resampling."""
    reach = round(30 * magnification)
    screen = desktop.screenshot()[..., 0]
    offsets = np.linspace(-reach, reach, 21).round().astype(int)
    down, across = np.meshgrid(offsets, offsets, indexing="ij")
    rows, columns = position[1] + down, position[0] + across
    seen = (rows >= 0) & (rows < 0.85 * len(screen)) & (columns >= 0) & (columns < screen.shape[1])
    smooth = ndimage.gaussian_filter(pixels.astype(float), 0.4 / magnification)
    places = [place[1] + down / magnification, place[0] + across / magnification]
    expected = ndimage.map_coordinates(smooth, places, order=1)
    return np.abs(screen[rows[seen], columns[seen]] - expected[seen]).mean() < 12


@pytest.mark.parametrize(
    ("size", "grid"),
    [
        ((1366, 768), ""),
        ((1920, 1080), "columns = 5\nrows = 2\nfilm_inches = [17, 14]"),
        ((1366, 768), "columns = 10\nrows = 10"),
        ((2048, 2560), ""),
    ],
    ids=["laptop", "landscape film", "100 on 1", "5 megapixels"],
)
def test_clicks_on_nodules_are_hits_at_every_zoom(tmp_path, size, grid):
    table = shared("images/lesions.csv")
    files = sorted({table.parent / row["file"] for row in read_csv(table)})
    study = make_study(
        tmp_path,
        f'kind = "marking"\npages_between = 0\n{grid}',
        images=[file for file in files if file.name.startswith("LIDC")],
        ratios=[8],
        sets='window = "lung"',
        more=f"[reference]\nlesions = '{table}'\nmatch_mm = 0",
    )
    clicks, zooms = 0, set()
    with Desktop(size) as desktop:
        program = start_reading(desktop, study)
        for trial in trials(study):
            desktop.wait_for(f"trial {trial.number}")
            view = page_of(study, trial, size)
            nodules = [
                (n, x)
                for n, each in enumerate(trial.slots)
                for x in study.images[each.image].lesions
            ]
            for count, (slot, nodule) in enumerate(nodules, 1):
                place, notches = (nodule.x, nodule.y), clicks % (len(MAGNIFICATIONS) + 1)
                view.show_page()
                smallest, steps = view.placements[slot].across, ["key", "Home"]
                for _ in range(notches):
                    aim = view.placements[slot].to_screen(place)
                    steps += ["mousemove", *aim, "click", "--delay", 0, 4]
                    view.zoom(1, aim)
                desktop.xdotool(*steps)
                zoom = view.placements[slot].across
                position = view.placements[slot].to_screen(place)
                assert view.area.contains(position)
                seen = (desktop, levels(study, trial, slot), place, position, zoom)
                wait_until(lambda seen=seen: shows(*seen), f"the nodule at ×{zoom}")
                desktop.click(position)
                mark = wait_for_marks(study, count, trial.number)[-1]
                assert (mark.slot, mark.radius) == (slot, 0)
                assert (mark.x, mark.y) == pytest.approx(place, abs=0.501 / zoom + 0.001)
                clicks, zooms = clicks + 1, zooms | {zoom}
            leave_page(desktop)
        desktop.wait_for("thank you")
        desktop.key("Return")
        assert desktop.finish(program)[0] == 0
    assert zooms >= {smallest, *(m for m in MAGNIFICATIONS if m > 1.2 * smallest)}
    export_study(study, out=tmp_path / "export")
    rows = [r for r in read_csv(tmp_path / "export/detections.csv") if r["standard"] == "separate"]
    assert sum(int(row["true_positives"]) for row in rows) == clicks
    assert all(
        (row["true_positives"], row["false_positives"]) == (row["lesions"], "0") for row in rows
    )
