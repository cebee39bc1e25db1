from datetime import timedelta

import numpy as np
import pytest

from reader.core.errors import ReaderError
from reader.images.calibration import TEST_LEVELS
from reader.kiosk.screens.display_check import patterns
from reader.protocol.sections import Display
from reader.study.reading.workstation import DisplayProfile, recorded_profile, require_display
from reader.study.store.folder import Study
from tests.images.test_calibration import gamma_monitor
from tests.kiosk.harness import wait_until
from tests.studies import START, small_study

AREA = (1366, 614)


def measure_gamma_monitor(desktop, stage):
    """Play a photometer on an office monitor. Returns the levels that were on the screen."""
    levels = []
    for number in range(1, 19):
        desktop.wait_for(f"{stage} {number}")
        levels.append(int(desktop.screenshot()[307, 683, 0]))
        desktop.type(f"{gamma_monitor(2.2, levels)[-1]:.2f}")
        desktop.key("Return")
    return levels


def test_a_monitor_is_checked_corrected_and_then_accepted_by_a_study(desktop, tmp_path):
    study = small_study(tmp_path, display={"checked_within": "30 days"})
    status, _, errors = desktop.finish(desktop.start("run", study.path, "--reader", "A"))
    assert status == 1
    assert "has not been checked" in errors

    program = desktop.start("display")
    desktop.wait_for("monitor 1")
    desktop.key("Return")
    desktop.wait_for("pixel pitch")
    desktop.wait_for_pixels(patterns.ruler(*AREA, 1000))
    desktop.type("270,5")
    desktop.key("Return")
    assert measure_gamma_monitor(desktop, "luminance") == list(TEST_LEVELS)
    desktop.wait_for("correct it?")
    desktop.key("y")
    assert measure_gamma_monitor(desktop, "corrected") != list(TEST_LEVELS)
    desktop.wait_for("one-pixel")
    desktop.wait_for_pixels(patterns.one_pixel(*AREA))
    for following in ("grey-step", "low-contrast", "the check has passed"):
        desktop.key("y")
        desktop.wait_for(following)
    desktop.key("Return")
    status, output, _ = desktop.finish(program)
    assert status == 0
    assert "0.2705 mm" in output
    assert "a measured" in output
    assert "passed on" in desktop.finish(desktop.start("display", "--list"))[1]

    desktop.start("run", study.path, "--reader", "A")
    desktop.wait_for("instructions")
    desktop.key("Return")
    desktop.wait_for("trial 1")
    profile = wait_until(lambda: recorded_profile(Study.open(study.path)))
    slot = study.schedule("A").sessions[0][0].slots[0]
    corrected = np.array(profile.correction)[study.grey_levels(slot.image, slot.version)]
    assert profile.correction != tuple(range(256))
    desktop.wait_for_pixels(corrected, corner=((1366 - 96) // 2, (614 - 96) // 2))


def test_a_photometer_table_that_fails_is_an_error(desktop, tmp_path):
    rows = "".join(f"{n},{each}\n" for n, each in zip(TEST_LEVELS, gamma_monitor(2.2), strict=True))
    (tmp_path / "t.csv").write_text(f"level,luminance\n{rows}")
    env = {"READER_DISPLAYS": str(tmp_path)}
    program = desktop.start("display", "--photometer", tmp_path / "t.csv", env=env)
    status, _, errors = desktop.finish(program)
    assert status == 1
    assert "from the DICOM display function" in errors


@pytest.mark.parametrize(
    ("size", "findings", "days", "words"),
    [
        ((1536, 2000), {}, 1, "needs 1536 × 2048"),
        ((1536, 2048), {}, 31, "31 days old"),
        ((1536, 2048), {}, -1, "future"),
        ((1536, 2048), {"patterns": {"one-pixel": False}}, 1, "one-pixel pattern failed"),
        ((1536, 2048), {"scaling": "The desktop scales."}, 1, "desktop scales"),
    ],
)
def test_a_protocol_refuses_an_unfit_monitor(size, findings, days, words):
    rules = Display(min_resolution=(1536, 2048), checked_within="30 days")
    require_display(rules, (1536, 2048), DisplayProfile("m", START.isoformat()), START)
    profile = DisplayProfile("m", START.isoformat(), **findings)
    with pytest.raises(ReaderError, match=words):
        require_display(rules, size, profile, START + timedelta(days=days))
