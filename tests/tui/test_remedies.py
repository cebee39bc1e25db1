"""The editor finds what would stop a study, and offers the way out."""

import numpy as np

from reader.core.tables import read_table
from reader.protocol.load import load_protocol
from reader.study.store.folder import is_study
from tests.images.samples import write_dicom
from tests.tui.driving import PROTOCOL


def add_a_plain_image(root):
    pixels = np.zeros((128, 128), np.uint16)
    pixels[40:70, 40:70] = np.random.default_rng(0).integers(0, 2000, (30, 30))
    write_dicom(root / "ct" / "plain.dcm", pixels, Modality="CT")
    (root / "p.toml").write_text(PROTOCOL.replace("[5, 10]", "[3, 40]"))


def test_a_rate_past_lossless_is_found_beforehand_and_mended_by_a_button(use, root):
    add_a_plain_image(root)

    async def journey(user):
        editor = await user.edit()
        await user.sees("Cannot be prepared yet", "Use the nearest rates")
        assert "compresses losslessly beyond" in editor.summary.in_full.plain
        await user.push("Leave out 3:1")
        await user.until(lambda: "ratios = [40]" in editor.document.text)
        await user.press("ctrl+z")
        await user.sees("Cannot be prepared yet", "Use the nearest rates")
        await user.press("ctrl+r")
        await user.sees("Study folder")
        await user.press("enter")
        await user.sees("Not prepared", "plain.dcm")
        await user.push("Use the nearest rates")
        await user.sees("is ready")

    use(journey)
    assert load_protocol(root / "p.toml").conditions[0].if_unreachable == "nearest"
    assert is_study(root / "sessions" / "small")


def test_a_missing_case_list_is_written_and_a_ct_window_asked_for(use, root):
    (root / "p.toml").write_text(PROTOCOL.replace('window = "lung"', 'case_list = "truth.csv"'))

    async def journey(user):
        editor = await user.edit()
        await user.sees("Cannot be prepared yet", "Write a case list")
        await user.press("f9")
        await user.sees("Summary", "does not exist")
        await user.press("enter")
        await user.sees("You fill in the truth")
        await user.press("enter")
        await user.sees("The case list is written")
        await user.press("enter")
        await user.sees("Can be scheduled")
        await user.press("f4")
        await user.sees("4 images of 4 patients")
        await user.push("Choose a CT window")
        await user.sees("Which window for the CT", "width 350 HU")
        await user.press("down", "enter")
        await user.until(lambda: 'window = "mediastinum"' in editor.document.text)

    use(journey)
    assert read_table(root / "truth.csv", required=["file", "truth"]).text("truth") == [""] * 4


def test_f8_leads_to_a_faulty_value_and_then_to_a_missing_folder(use, root):
    supplied = 'codec = "ready-made"\nversions = [{ folder = "nowhere", label = "IR" }]'
    text = PROTOCOL.replace('codec = "jpeg2000"\nratios = [5, 10]', supplied)
    (root / "p.toml").write_text(text.replace("count = 2", "count = 0"))

    async def journey(user):
        await user.edit()
        await user.press("f4", "f8")
        field = await user.field("sessions", "count")
        await user.until(lambda: field.has_focus_within)
        await user.type("2")
        await user.sees("Cannot be prepared yet", "Go to the field")
        await user.press("f8")
        field = await user.field("conditions", 0, "versions", 0, "folder")
        await user.until(lambda: field.has_focus_within)

    use(journey)


def test_a_list_can_hold_both_names_and_tables(use, root):
    async def journey(user):
        editor = await user.edit()
        await user.press("f4", "f4", "f4")
        await user.fill(("tasks", 0, "window_presets"), "lung, bone")
        await user.until(lambda: 'window_presets = ["lung", "bone"]' in editor.document.text)
        place = ("tasks", 0, "window_presets")
        await user.click((await user.field(*place)).query_one("#append"))
        await user.fill((*place, 2, "center"), "30")
        await user.fill(place, "liver")
        await user.fill((*place, 1, "width"), "90")
        assert editor.document.get(place) == ["liver", {"center": 30, "width": 90}]

    use(journey)
