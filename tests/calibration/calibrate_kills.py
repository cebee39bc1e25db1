"""200 SIGKILLs of the real kiosk, at random moments, while xdotool answers as fast as it can.

An answer counts as confirmed once the next trial has been seen. After each kill every confirmed
answer must be there once, with the key that was pressed, and reading must resume at the next trial.
"""

import random
import tempfile
from pathlib import Path

from reader.study.admin.verify import verify_study
from tests.kiosk.harness import Desktop
from tests.kiosk.killing import Tally, kill_once
from tests.kiosk.studies import make_study

KILLS = 200


def run():
    generator, tally = random.Random(6), Tally()
    with tempfile.TemporaryDirectory() as folder, Desktop() as desktop:
        study = make_study(Path(folder), 'kind = "same-different"\ncontrols = 20', count=40)
        for _ in range(KILLS):
            kill_once(desktop, study, generator, tally)
        assert not verify_study(study).faults
    print("| Kills | Inside a write | Between a write and the next trial | Answers, all intact |")
    print("|---|---|---|---|")
    print(f"| {tally.kills} | {tally.in_a_write} | {tally.unconfirmed} | {tally.answers} |")
