import datetime
import zipfile

import pytest
from openpyxl import Workbook

from reader.core.tables import TableError, read_table

CLEAN = "reader,viewing_distance\n007,0.5\nNA,1234.25\nMüller,-3\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "german excel": SEMICOLONS.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode("mac-roman"),
    "decomposed": CLEAN.replace("ü", "u\u0308").encode(),
    "sep line": f"sep=;\n{SEMICOLONS}".encode("utf-8-sig"),
    "titles": f"Study 4, second round;;\n\nreader list;\n{SEMICOLONS}".encode(),
    "quoted title": f'"Pilot" study\n{CLEAN}'.encode(),
    "empty rows": ("\n" + CLEAN.replace("\n", ",,\n,,,\n\n")).encode(),
    "empty first column": ("," + CLEAN.replace("\n", "\n,")).encode(),
    "header": CLEAN.replace("reader,viewing_distance", " READER , Viewing Distance").encode(),
    "alias": CLEAN.replace("reader", "Observer").encode(),
    "quoted": 'reader,viewing_distance\n="007","0,5"\n"NA" , "1.234,25" \nMüller,−3'.encode(),
    "grouped": CLEAN.replace("1234", "1\u202f234").encode(),
    "joined": CLEAN.replace("NA", "\ufeffreader,viewing_distance\nNA").encode() + b"\x1a",
}


def table_of(folder, content, required=("x",), **options):
    path = folder / "t.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, required=required, **options)


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(form, tmp_path):
    columns = ("reader", "viewing_distance")
    table = table_of(tmp_path, SAVED[form], columns, aliases={"reader": ["observer"]})
    assert table.columns == columns
    assert table.text("reader") == ["007", "NA", "Müller"]
    assert table.numbers("viewing_distance") == [0.5, 1234.25, -3]


@pytest.mark.parametrize("form", ["clean", "titles", "unicode text", "german excel"])
def test_the_header_is_found_with_no_column_required(form, tmp_path):
    assert table_of(tmp_path, SAVED[form], ()).columns == ("reader", "viewing_distance")


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("x\n0,5\n12,25", [0.5, 12.25]),
        ("x,y\n1.234,0", [1.234]),
        ("x;y\n1,234;0", [1.234]),
        ("x;y\n1.234;0.5", [1.234]),
        ('x,y\n"1,234",0\n"0,125",0', [1.234, 0.125]),
        ('x,y\n"1,234,567",0\n"1,234.5",0\n1e-3,0', [1234567, 1234.5, 0.001]),
    ],
)
def test_numbers_are_read_by_what_the_table_shows(text, numbers, tmp_path):
    assert table_of(tmp_path, text).numbers("x") == numbers


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('x,y\n1,0\n\n"1,234",0', 'row 4, column "x": "1,234" is ambiguous.*1234 or 1.2340'),
        ("x;y\n1.234;0", "ambiguous"),
        ("x;y\n0,5;0\n1.234;0", "ambiguous"),
        ("x\ty\n1.234\t0,5", "ambiguous"),
        ("x\n1,234", "ambiguous"),
        ("x,y\n,1", 'row 2, column "x": the cell is empty'),
        *(
            (f"x\n{cell}", "not a number")
            for cell in ("5 mm", "nan", "inf", "1e999", "1_0", "1.2.3")
        ),
        ("x,y\n1,5,2", "row 2 has 3 cells, but the header has 2"),
        ("x,y,\n1,5,2", "row 2 has 3 cells"),
        ('x,y\n1,"2\n3,4', "row 2: a quotation mark"),
        ('x,y\n1,"2\n3,"4\n5,6', "row 2: a quotation mark"),
        ("x,X\n1,2", 'two columns are named "x"'),
        ("xx,y\n1,2", 'no column "x".*Did you mean "xx"'),
        ("\n\n", "is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), r"\.xls"),
        (b"PK\x03\x04" + bytes(50), "damaged"),
    ],
)
def test_faults_name_their_place_and_cause(text, words, tmp_path):
    with pytest.raises(TableError, match=rf"t\.csv.*{words}"):
        table_of(tmp_path, text).numbers("x")


def test_empty_numbers_where_they_are_allowed(tmp_path):
    table = table_of(tmp_path, "y,x\n1,\n2,NA\n3,4\n5")
    assert table.numbers("x", allow_empty=True) == [None, None, 4, None]
    assert table.rows[2] == {"y": "3", "x": "4"}


def test_a_row_of_totals_is_left_out_with_a_note(tmp_path):
    table = table_of(tmp_path, "reader,image,x\nA,a,1\nTotal,b,2\nTotal,,3")
    assert table.numbers("x") == [1, 2]
    assert "row 4 is a total" in table.notes[0]
    assert len(table_of(tmp_path, "reader,image,x,y\nSum,a,1,")) == 1


def test_a_columns_own_name_wins_over_an_alias(tmp_path):
    table = table_of(tmp_path, "b,x,a\n1,2,3", aliases={"x": ["a"], "y": ["a", "b"]})
    assert table.rows == [{"b": "1", "x": "2", "y": "3"}]


def test_a_workbook_gives_cells_as_they_were_typed(tmp_path):
    path = tmp_path / "t.xlsx"
    rows = [["Title"], [], ["Reader", "X"], [7, 1.234], ["NA", "0,5"], [12.0, 1e-7]]
    rows += [[True, 2, None, "a remark"], [datetime.date(2020, 1, 2), 3]]
    book = workbook(path, Notes=[["nothing here"]], Data=rows)
    book["Data"]["A4"].number_format = "000"
    book.save(path)
    table = read_table(path, required=["reader", "x"])
    assert table.text("reader") == ["007", "NA", "12", "TRUE", "2020-01-02"]
    assert table.numbers("x") == [1.234, 0.5, 1e-7, 2, 3]
    assert table.where(0) == f'{path}, sheet "Data", row 4'
    assert read_table(path, required=[], sheet="notes").columns == ("nothing_here",)
    with pytest.raises(TableError, match="Choose from: Notes, Data"):
        read_table(path, required=[], sheet="other")


def test_a_formula_that_was_never_calculated_is_not_an_empty_cell(tmp_path):
    workbook(tmp_path / "t.xlsx", Data=[["x", "y"], [1, "=A2+1"]])
    with pytest.raises(TableError, match="cell B2: the formula has never been calculated"):
        read_table(tmp_path / "t.xlsx", required=["y"]).numbers("y", allow_empty=True)


def test_a_zip_bomb_is_refused_unopened(tmp_path):
    workbook(tmp_path / "t.xlsx", Data=[["x"], [1]])
    with zipfile.ZipFile(tmp_path / "t.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(20_000_000))
    with pytest.raises(TableError, match=r"too large.*when unpacked"):
        read_table(tmp_path / "t.xlsx", required=["x"])


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("x\n" + "1\n" * 2_000_001, "2,000,000 rows"),
        ("x" + ",y" * 500, "500 columns"),
        ("x\n" + "," * 2_000_000, "characters per line"),
    ],
    ids=["rows", "columns", "line"],
)
def test_limits(text, limit, tmp_path):
    with pytest.raises(TableError, match=f"too large.*{limit}"):
        table_of(tmp_path, text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(TableError, match=r"absent\.csv does not exist"):
        read_table(tmp_path / "absent.csv", required=["x"])
