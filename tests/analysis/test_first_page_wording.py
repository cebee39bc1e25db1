"""What the first page says of an aided study and of an agreement study."""

import numpy as np
import pandas as pd

from reader.analysis.agreement import report as agreement
from reader.analysis.choices import report as choices
from reader.analysis.data import StudyData
from reader.analysis.first_page import first_page
from reader.analysis.roc import report as roc
from reader.analysis.scores import report as scores
from reader.protocol.load import parse_protocol
from reader.study.build.sources import gather
from tests.aids import aided_protocol, write_cases


def page_of(rows, *modules):
    rows = pd.DataFrame(rows).assign(task="rating", kind="rating")
    data = StudyData.from_frames({"responses": rows})
    return first_page(data, [module.analyse(data) for module in modules])


def test_readings_are_called_with_and_without_the_aid():
    arms = {"original": ("original", ""), "aid sequential": ("aid", "sequential")}
    ratings = {"original": [1, 3, 2, 4], "aid sequential": [1, 2, 3, 4]}
    page = page_of(
        (
            {"reader": "A", "image": f"i{case}", "truth": case // 2, "response": rating}
            | {"condition": arm, "codec": codec, "level_label": label, "purpose": "roc"}
            for arm, (codec, label) in arms.items()
            for case, rating in enumerate(ratings[arm])
        ),
        roc,
    )
    assert page.sentences[0].startswith("The AUC was 1.000 with the aid and 0.750 without the aid")
    assert page.table.shown["condition"].tolist() == ["without the aid", "with the aid"]
    assert "original" not in " ".join([*page.sentences, page.table.caption])


def test_agreement_on_both_questions_comes_before_counts_of_answers():
    answers = np.random.default_rng(1).integers(1, 4, (2, 2, 2, 10))
    questions = [("finding", "choice"), ("suspicion", "scale")]
    page = page_of(
        (
            {"reader": "AB"[reader], "image": f"i{case}", "session": turn + 1, "trial": case}
            | {"question": questions[asked][0], "question_type": questions[asked][1]}
            | {"codec": "original", "response": str(answer)}
            for (asked, reader, turn, case), answer in np.ndenumerate(answers)
        ),
        *(scores, choices, agreement),
    )
    between = [(each[0, 0] == each[1, 0]).mean() for each in answers]
    within = [(each[:, 0] == each[:, 1]).mean() for each in answers]
    assert [each.split("\N{NO-BREAK SPACE}")[0] for each in page.sentences[:4]] == [
        f'{kind} agreement for "{name}" was {100 * share:.0f}'
        for kind, shares in (("Interobserver", between), ("Intraobserver", within))
        for (name, _), share in zip(questions, shares, strict=True)
    ]
    assert "original" not in " ".join(page.sentences)
    assert "Limits of agreement" not in page.table.note


def test_the_aids_table_among_the_images_is_not_reported_as_skipped(tmp_path):
    write_cases(tmp_path)
    (tmp_path / "aid.csv").rename(tmp_path / "images" / "aid.csv")
    (tmp_path / "images" / "notes.txt").write_text("notes")
    protocol = parse_protocol(aided_protocol(aid='findings = "images/aid.csv"'))
    assert [file.path.name for file in gather(protocol, tmp_path).skipped] == ["notes.txt"]
