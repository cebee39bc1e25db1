"""Series in the real window: from files to pixels, from clicks to hits, and through a kill."""

import sys

import numpy as np
import pytest
from pydicom.uid import generate_uid

from reader.study.export.tables import study_tables
from reader.viewer.arrangement import grids_on
from tests.images.samples import write_dicom
from tests.kiosk.film.pages import leave_page, start_reading
from tests.kiosk.harness import Desktop, wait_until
from tests.kiosk.studies import make_study, records, trials
from tests.kiosk.test_series import MARKING, series_study
from tests.kiosk.two_monitors import HEIGHT, WIDTH
from tests.support import shared

DOWN, UP = 5, 4
NODULE, NODULE_FRAME = (317, 366), 9


def viewports(study, trial, size):
    shown = study.protocol.task(trial.task).presentation
    cases = [study.images[slot.image].geometry_of(slot.version) for slot in trial.slots]
    return grids_on(size, shown, cases)[0].viewports


def test_each_slice_on_screen_is_the_file_at_that_position(desktop, tmp_path):
    generator = np.random.default_rng(3)
    head_first = generator.integers(0, 256, (9, 64, 64)).astype(np.uint16)
    uids = {f"{kind}UID": generate_uid() for kind in ("StudyInstance", "SeriesInstance")}
    (tmp_path / "ct").mkdir()
    shuffled = zip(generator.permutation(9), generator.permutation(9), strict=True)
    for index, (name, number) in enumerate(shuffled):
        write_dicom(
            tmp_path / "ct" / f"{name}.dcm",
            head_first[index],
            SOPInstanceUID=generate_uid(),
            InstanceNumber=int(number),
            ImagePositionPatient=[0, 0, 10 - 2.5 * index],
            ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
            PixelSpacing=[1, 1],
            **uids,
        )
    # This window makes each grey level the stored value.
    sets = 'case = "series"\nwindow = { center = 128, width = 256 }'
    study = make_study(
        tmp_path, 'kind = "2afc"\nzoom = 2', images=[tmp_path / "ct"], ratios=[4], sets=sets
    )
    trial = trials(study)[0]
    corner = viewports(study, trial, desktop.size)[0].shown.topleft
    start_reading(desktop, study)
    slot = 0
    for frame in range(9):
        for toggled in (False, True):
            version = trial.slots[slot].version
            prepared = study.frames(trial.slots[0].image, version).grey_levels(frame)
            assert version != "original" or np.array_equal(prepared, head_first[frame])
            desktop.wait_for_pixels(prepared.repeat(2, 0).repeat(2, 1), corner)
            if not toggled:
                desktop.key("space")
                slot = 1 - slot
        if frame % 2:
            desktop.key("Next")
        else:
            desktop.click((20, 20), DOWN)


def test_a_click_on_the_nodule_hits_only_on_its_slices_and_survives_a_kill(desktop, tmp_path):
    folder = shared("images/series/chest_ct_lidc_0001_nodule")
    study = make_study(
        tmp_path,
        MARKING,
        images=[folder],
        ratios=[8],
        sets='case = "series"\nwindow = "lung"',
        more=f"[reference]\nlesions = '{folder / 'lesions.csv'}'",
    )
    (image,) = study.images.values()
    position = viewports(study, trials(study)[0], desktop.size)[0].placement.to_screen(NODULE)
    last = image.geometry_of("original").frames - 1

    def draft():
        return next((record.body for record in reversed(records(study, "draft"))), {})

    program = start_reading(desktop, study)
    desktop.click(position, DOWN, repeat=NODULE_FRAME + 1)
    desktop.click(position)
    desktop.key("End")
    wait_until(lambda: draft().get("slices_at", {}).get("stops") == [last], "the slices on disk")
    saved = draft()
    program.kill()
    desktop.reset()

    start_reading(desktop, study)
    leave_page(desktop)
    desktop.wait_for("trial 2")
    desktop.click(position)  # On the first slice: ten from the other click.
    leave_page(desktop)
    wait_until(lambda: len(records(study, "answer")) == 2, "both answers")

    first = records(study, "answer")[0].body
    assert first["answer"] == saved["answer"]
    assert (np.array(first["slices_seen"]["0/0"]) >= saved["slices_seen"]["0/0"]).all()
    frames = study_tables(study).frames
    assert frames["marks"]["slice"].tolist() == [NODULE_FRAME + 2, 1]
    assert frames["marks"]["z_mm"].diff().iloc[1] == 25
    scored = frames["detections"].query("standard == 'separate'").sort_values("trial")
    assert scored[["true_positives", "false_positives"]].to_numpy().tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("monitor", [1, 2])
def test_two_monitors_show_a_version_each_and_both_take_input(tmp_path, monitor):
    task = 'kind = "same-different"\nlayout = "side-by-side"\nmonitors = 2\nzoom = 4'
    study = series_study(tmp_path, task)
    trial = trials(study)[0]

    def wait_for_frame(frame):
        for viewport in viewports(study, trial, (WIDTH, HEIGHT)):
            slot = trial.slots[viewport.slot]
            levels = study.frames(slot.image, slot.version).grey_levels(frame)
            desktop.wait_for_pixels(levels.repeat(4, 0).repeat(4, 1), viewport.shown.topleft)

    with Desktop((2 * WIDTH, HEIGHT), managed=True) as desktop:
        command = [sys.executable, "-m", "tests.kiosk.two_monitors"]
        desktop.start("run", study.path, "--reader", "A", "--monitor", monitor, command=command)
        desktop.wait_for("instructions")
        desktop.key("Return")
        wait_for_frame(0)
        for step, x in enumerate((1500, 500, 1500), 1):
            desktop.drag((x, 300), (x, 316))  # This moves the focus to that monitor.
            wait_for_frame(2 * step - 1)
            desktop.click((x, 300), DOWN)
            wait_for_frame(2 * step)
        desktop.key("1", "Return")
        (answer,) = wait_until(lambda: records(study, "answer"), "the answer")
    assert answer.body["monitors"] == 2
    assert not records(study, "focus_lost")


def test_with_one_monitor_both_versions_share_it(desktop, tmp_path):
    study = series_study(tmp_path, 'kind = "same-different"\nlayout = "side-by-side"\nmonitors = 2')
    start_reading(desktop, study)
    desktop.key("1", "Return")
    (answer,) = wait_until(lambda: records(study, "answer"), "the answer")
    assert answer.body["monitors"] == 1
