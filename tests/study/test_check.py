"""What `reader check` tells of the tables that a protocol names."""

import pytest

import reader
from reader.study.build.remedies import FieldWanted, RemediableError
from tests.studies import write_protocol


def test_the_summary_counts_lesions_and_the_cases_without(tmp_path):
    rows = ["file,x,y,radius", "Jane Doe 0.png,9,9,2", "Jane Doe 0.png,50,50,2"]
    (tmp_path / "lesions.csv").write_text("\n".join(rows))
    path = write_protocol(tmp_path, reference={"lesions": "lesions.csv"})
    rows = dict(reader.check_protocol(path).rows())
    assert rows["Lesions"] == "2, in 1 of the images; 3 with none"


def test_a_missing_table_of_findings_leads_to_its_key(tmp_path):
    aid = {"kind": "aid", "findings": "ai.csv"}
    path = write_protocol(tmp_path, conditions=[aid], tasks=[{"kind": "rating"}])
    with pytest.raises(RemediableError, match=r"conditions\[1\]\.findings: .* does not") as caught:
        reader.check_protocol(path)
    assert caught.value.remedies == (FieldWanted(("conditions", 0, "findings")),)


def test_the_ratio_basis_is_given_only_if_something_is_compressed(tmp_path):
    assert "Ratio basis" in dict(reader.check_protocol(write_protocol(tmp_path)).rows())
    path = write_protocol(tmp_path, conditions=[], tasks=[{"kind": "rating"}])
    assert "Ratio basis" not in dict(reader.check_protocol(path).rows())
