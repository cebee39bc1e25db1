"""The X server's frame buffer holds the prepared pixels, exactly."""

from datetime import UTC, datetime

import numpy as np
import pytest
from PIL import Image

from reader.images.calibration import LuminanceResponse
from reader.kiosk.layout import layout_for
from reader.kiosk.monitors import Monitor
from reader.study.reading.workstation import DisplayProfile, save_profile
from tests.kiosk.harness import Desktop, wait_until
from tests.kiosk.studies import image_area, levels, make_study, records, trials
from tests.support import shared

TASK = 'kind = "same-different"'


def start(desktop, study, **options):
    kiosk = desktop.start("run", study.path, "--reader", "A", **options)
    desktop.wait_for("instructions")
    desktop.key("Return")
    desktop.wait_for("trial 1")
    return kiosk


def check_each_zoom(desktop, study):
    pair = [levels(study, trials(study)[0], slot) for slot in (0, 1)]
    assert not np.array_equal(*pair)
    for zoom in (1, 2, 4):
        for pixels in pair:
            desktop.wait_for_pixels(image_area(pixels, desktop.size, zoom))
            desktop.key("space")
        desktop.key("plus")
    return pair


def first_file(folder):
    return min(shared(f"images/{folder}").rglob("*.dcm"))


def test_chest_ct_at_each_zoom(desktop, tmp_path):
    study = make_study(tmp_path, TASK, images=[first_file("chest_ct")], sets='window = "lung"')
    start(desktop, study)
    check_each_zoom(desktop, study)


def test_a_radiograph_at_each_zoom_and_panned_on_a_portrait_monitor_under_openbox(tmp_path):
    study = make_study(tmp_path, TASK, images=[first_file("radiographs")], ratios=[32])
    with Desktop((2048, 2560), managed=True) as desktop:
        start(desktop, study)
        pair = check_each_zoom(desktop, study)
        desktop.drag(layout_for(desktop.size).overview.center, (0, 0))
        for pixels in pair:
            desktop.wait_for_pixels(image_area(pixels, desktop.size, 4, (0, 0)))
            desktop.key("space")


@pytest.mark.parametrize("renderer", ["software", "accelerated"])
def test_colour_through_either_renderer(desktop, tmp_path, renderer):
    pixels = np.random.default_rng(3).integers(0, 256, (201, 403, 3), dtype=np.uint8)
    Image.fromarray(pixels).save(tmp_path / "colour.png")
    study = make_study(tmp_path, TASK, images=[tmp_path / "colour.png"], ratios=[8])
    start(desktop, study, env={"READER_RENDERER": renderer})
    check_each_zoom(desktop, study)
    workstation = records(study, "start")[0].body["workstation"]
    assert (workstation["size"], workstation["vsync"]) == ([1366, 768], False)


def test_automatic_flicker_shows_the_two_images_and_nothing_between(desktop, tmp_path):
    study = make_study(tmp_path, f"{TASK}\nflicker = 5\nzoom = 4", count=1)
    pair = [image_area(levels(study, trials(study)[0], n), desktop.size, 4) for n in (0, 1)]
    start(desktop, study)
    shown = []

    def watch():
        frame = desktop.screenshot()[:614, :, 0]
        # The buffer may be read in mid-copy, so a frame can hold parts of both.
        assert ((frame == pair[0]) | (frame == pair[1])).all()
        shown.extend(n for n in (0, 1) if np.array_equal(frame, pair[n]) and shown[-1:] != [n])
        return len(shown) > 5

    wait_until(watch, "five changes")
    desktop.key("1", "Return")
    body = wait_until(lambda: records(study, "answer"))[0].body
    assert body["flicker_rate"] == 5
    assert len(body["flicker_intervals_ms"]) == body["toggles"] >= 5
    assert min(body["flicker_intervals_ms"]) > 200 - 17


def test_a_required_profile_is_demanded_then_applied_and_recorded(desktop, tmp_path, monkeypatch):
    study = make_study(tmp_path, TASK, more='[display]\nchecked_within = "30 days"')
    displays = {"READER_DISPLAYS": str(tmp_path / "displays")}
    refused = desktop.finish(desktop.start("run", study.path, "--reader", "A", env=displays))
    assert refused[0] == 1
    assert "reader display" in refused[2]

    steps = tuple(range(0, 256, 15))
    response = LuminanceResponse(steps, tuple(1 + 300 * (n / 255) ** 2.2 for n in steps), 0.1)
    now = datetime.now(UTC).isoformat()
    profile = DisplayProfile(Monitor(1, desktop.size).key, now, response=response, corrected=True)
    monkeypatch.setenv("READER_DISPLAYS", displays["READER_DISPLAYS"])
    save_profile(profile)
    start(desktop, study, env=displays)
    prepared = levels(study, trials(study)[0])
    corrected = np.array(profile.correction, np.uint8)[prepared]
    assert not np.array_equal(corrected, prepared)
    desktop.wait_for_pixels(image_area(corrected, desktop.size))
    recorded = records(study, "start")[0].body["workstation"]["display"]
    assert recorded["correction"] == list(profile.correction)
