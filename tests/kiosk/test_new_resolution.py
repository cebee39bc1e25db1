"""The X server changes its resolution in the middle of a drag."""

import pytest

from tests.kiosk.harness import Desktop, wait_until
from tests.kiosk.studies import image_area, levels, make_study, records, trials


def test_the_trial_pauses_and_then_measures_rightly(tmp_path):
    study = make_study(tmp_path, 'kind = "measurement"\nzoom = 4', count=1, ratios=[8])
    with Desktop((1920, 1080), managed=True) as desktop:
        desktop.start("run", study.path, "--reader", "A")
        desktop.wait_for("instructions")
        desktop.key("Return")
        desktop.wait_for("trial 1")
        desktop.xdotool("mousemove", 900, 400, "mousedown", 1, "mousemove", 1100, 400)
        desktop.run("xrandr", "--newmode", "small", 0, 1280, 0, 0, 0, 720, 0, 0, 0)
        desktop.run("xrandr", "--addmode", "screen", "small")
        desktop.run("xrandr", "--output", "screen", "--mode", "small")
        desktop.wait_for("paused")
        desktop.xdotool("mouseup", 1)
        desktop.key("Return")
        desktop.wait_for("trial 1")
        desktop.wait_for_pixels(image_area(levels(study, trials(study)[0]), (1280, 720), 4))
        desktop.drag((500, 300), (700, 300))
        desktop.key("Return")
        (answer,) = wait_until(lambda: records(study, "answer"))
    expected = 50 * study.manifest.images[0].spacing[1]
    assert answer.body["answer"]["lengths"][0]["mm"] == pytest.approx(expected, abs=0.001)
    assert records(study, "screen_changed")[-1].body["size"] == [1280, 720]
