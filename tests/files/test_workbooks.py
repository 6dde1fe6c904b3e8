"""Every cell of a workbook that holds something is used, refused, or listed as unused."""

import datetime
import re
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font
from structures import edited, rated

from imp_gym import InputError, Model, load_spec, preset, read_records

HEADER = ["year", "component", "action", "outcome", "size_mm"]
ROWS = [
    [5, 1, "inspect", "none", None],
    [5, 2, "inspect", "none", None],
    [9, 1, "inspect", "detected", 4],
    [9, 2, "inspect", "detected", 4],
]


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"log": [HEADER, *ROWS]}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Returns the history, and all warnings as one text. `xml` edits the first sheet as stored."""
    path, model = tmp_path_factory.mktemp("books") / "book.xlsx", Model(preset("k_out_of_n", n=3))

    def run(book, structure=model, xml=None, **options):
        book.save(path)
        if xml:
            with zipfile.ZipFile(path) as archive:
                parts = {name: archive.read(name) for name in archive.namelist()}
            first = "xl/worksheets/sheet1.xml"
            parts[first] = xml(parts[first].decode())
            with zipfile.ZipFile(path, "w") as archive:
                for name, content in parts.items():
                    archive.writestr(name, content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            history = read_records(path, structure, **options)
        return history, "\n".join(str(each.message) for each in caught)

    return run


def assert_is_the_sample(history):
    assert np.argwhere(history.actions).tolist() == [[5, 0], [5, 1], [9, 0], [9, 1]]
    assert history.outcomes[[5, 9], :2].tolist() == [[0, 0], [1, 1]]
    assert history.sizes_mm[9].tolist() == [4, 4, 0]
    assert not history.repaired.any()


@given(places=st.lists(st.sampled_from("abc"), min_size=4, max_size=4), data=st.data())
def test_records_may_be_spread_over_sheets_and_tables(read, places, data):
    sheets = {"empty": [], "template": [HEADER], "a": [], "b": [], "c": []}
    for place, row in zip(places, ROWS, strict=True):
        order = data.draw(st.permutations(range(5)))
        sheets[place] += [[line[at] for at in order] for line in (HEADER, row)]
    history, said = read(workbook(**sheets))
    assert_is_the_sample(history)
    assert not said


@pytest.mark.parametrize(
    "second",
    [
        [["year", "component", "action", "result", "size_mm"], *ROWS[2:]],
        [HEADER[1:], ROWS[2][1:]],
        [["Jahr", "Bauteil", "Aktion", "Befund"], *ROWS[2:]],
        ROWS[2:],
        [HEADER, ROWS[0]],
    ],
)
def test_a_sheet_of_records_that_cannot_be_used_is_refused_by_name(read, second):
    with pytest.raises(InputError, match="sheet 'later', row"):
        read(workbook(first=[HEADER, *ROWS[:2]], later=second))


def test_all_that_is_not_read_is_listed(read):
    log = [["North leg"], [*HEADER, "diver"], *ROWS, [None] * 5 + ["see photos"], ["Second dive"]]
    costs = [["repair", 400, 3], ["inspect", "none", 2]]
    book = workbook(log=log, costs=costs, old=[HEADER, [7, 1, "repair"]], blank=[])
    book["old"].sheet_state = book["blank"].sheet_state = "hidden"
    book["log"].merge_cells("A8:E8")
    book["log"]["XA3"] = "far out"
    book["log"]["D5"].comment = Comment("perhaps a scratch", "")
    history, said = read(book)
    assert_is_the_sample(history)
    expected = [
        "column 'diver'",
        "column XA, which has no heading: 'far out'",
        "row 1, above the header: 'North leg'",
        "row 7, with nothing in the columns that are read: 'see photos'",
        "row 8, merged across the table: 'Second dive'",
        "the notes on cell D5",
        "sheet 'costs', which has no header",
        "sheet 'old', which is hidden; it holds such a table",
    ]
    for line, part in zip(said.splitlines(), expected, strict=True):
        assert line.startswith("unused: ")
        assert part in line


def test_hidden_rows_and_columns_are_used_and_announced(read):
    book = workbook()
    book["log"].row_dimensions[4].hidden = book["log"].column_dimensions["E"].hidden = True
    history, said = read(book)
    assert_is_the_sample(history)
    assert "hides row 4" in said
    assert "hides the column 'size_mm'" in said


def test_an_empty_result_of_a_formula_is_an_empty_cell_and_a_missing_one_is_refused(read):
    def computed(xml):
        def stored(cell):
            kind, value = ("n", 4) if cell[1] == "E4" else ("str", "")
            return f'<c r="{cell[1]}" t="{kind}">{cell[2]}<v>{value}</v></c>'

        return re.sub(r'<c r="(\w+)">(<f>.*?</f>).*?</c>', stored, xml)

    book = workbook()
    for at in ("E2", "E3", "E4", "A6", "B6", "G6"):
        book["log"][at] = '=IF(H1="","",4)'
    history, said = read(book, xml=computed)
    assert_is_the_sample(history)
    assert not said
    with pytest.raises(InputError, match="row 2: size_mm is a formula with no stored result"):
        read(book)


def test_a_merged_cell_holds_for_each_of_its_rows(read):
    book = workbook()
    book["log"]["G1"] = "remarks"
    for cells in ("A2:A3", "A4:A9", "C2:C5", "E4:E5"):
        book["log"].merge_cells(cells)
    vast = '<mergeCell ref="G1:XFD1048576"/></mergeCells>'
    assert_is_the_sample(read(book, xml=lambda xml: xml.replace("</mergeCells>", vast))[0])


@pytest.mark.parametrize(
    "header",
    [
        [[*HEADER, "diver"], [None] * 5 + ["name"]],
        [[*HEADER[:3], "finding"], [None] * 3 + HEADER[3:]],
    ],
)
def test_a_header_may_take_two_rows(read, header):
    book = workbook(log=[*header, *ROWS])
    for letter, below in zip("ABCD", header[1], strict=False):
        if below is None:
            book["log"].merge_cells(f"{letter}1:{letter}2")
    assert_is_the_sample(read(book)[0])


def test_a_value_under_a_merged_cell_is_listed(read):
    book = workbook()
    book["log"]["E5"] = 7
    merge = '</sheetData><mergeCells><mergeCell ref="E4:E5"/></mergeCells>'
    history, said = read(book, xml=lambda xml: xml.replace("</sheetData>", merge))
    assert_is_the_sample(history)
    assert "cell E5, covered by a merged cell" in said


def test_a_struck_out_row_is_left_out_and_a_struck_out_part_is_refused(read):
    book = workbook(log=[HEADER, *ROWS, [9, 1, "repair"]])
    sheet = book["log"]
    sheet.merge_cells("A4:A6")
    sheet["C6"].font = Font(strike=True)
    with pytest.raises(InputError, match="row 6: action 'repair' is wholly struck out"):
        read(book)
    sheet["B6"] = CellRichText(TextBlock(InlineFont(strike=True), "hotspot 1"))
    history, said = read(book)
    assert_is_the_sample(history)
    assert "row 6, struck out: '9 hotspot 1 repair'" in said
    sheet["E4"] = CellRichText(TextBlock(InlineFont(strike=True), "1"), "4")
    with pytest.raises(InputError, match="row 4: size_mm '14' is partly struck out"):
        read(book)


def test_striking_out_by_a_rule_is_announced(read):
    book = workbook()
    book["log"].conditional_formatting.add("A2:E5", FormulaRule(["$A2>5"], font=Font(strike=True)))
    assert "conditional formatting" in read(book)[1]


NAMES = ["1.1", "1.10", "1.2", "2.50", "007", "7", "W-03", "12-05", "1,200", "3.0"]


def finding_on(read, value, number_format):
    book = workbook(log=[HEADER, [3, value, "inspect", "detected"]])
    book["log"]["B2"].number_format = number_format
    spec = rated(components=[{"name": name} for name in NAMES])
    return NAMES[read(book, spec)[0].actions[3].argmax()]


@pytest.mark.parametrize(
    ("value", "number_format", "name"),
    [
        (1.1, "0.00", "1.10"),
        (1.1, "#,##0.00_);[Red](#,##0.00)", "1.10"),
        (1.1, "0.0#", "1.1"),
        ("1.1", "@", "1.1"),
        (1.2, "0.00", "1.2"),
        (2.5, "General", "2.50"),
        (3, "General", "3.0"),
        (7, "000", "007"),
        (3, '"W-"00', "W-03"),
        (3, r"\w\-00", "W-03"),
        (1205, "00-00", "12-05"),
        (1200, "#,##0", "1,200"),
    ],
)
def test_a_number_names_the_component_that_it_shows(read, value, number_format, name):
    assert finding_on(read, value, number_format) == name


@pytest.mark.parametrize(
    ("value", "number_format", "cause"),
    [
        (1.1, "General", "ambiguous as a number .'1.1' or '1.10'"),
        (2, '"W-"00', "unknown component 'W-02'"),
        (1.2, "# ?/?", "format the column as text"),
        (datetime.date(2020, 12, 5), "mm-dd", "stored as the date"),
    ],
)
def test_a_number_that_could_name_another_component_is_refused(read, value, number_format, cause):
    with pytest.raises(InputError, match=cause):
        finding_on(read, value, number_format)


def test_a_unit_in_the_number_format_counts(read):
    book = workbook()
    book["log"]["E4"], book["log"]["E5"].number_format = 0.4, '0.0 "mm"'
    book["log"]["E4"].number_format = '0.0 "cm"'
    assert_is_the_sample(read(book)[0])
    for number_format, cause in (("0%", "as a percentage"), ('0.0 "mils"', "in an unknown unit")):
        book["log"]["E4"].number_format = number_format
        with pytest.raises(InputError, match=f"row 4: size_mm .*is shown {cause}"):
            read(book)


def test_dates_that_a_spreadsheet_may_have_misread_are_refused(read):
    converted, start = [datetime.datetime(2004, 5, 1), 1, "repair"], "2001-03-01"
    book = workbook(log=[HEADER, converted])
    assert read(book, start=start)[0].actions[3, 0] == 2
    book["log"]["A2"].number_format = "mmm-yy"
    with pytest.raises(InputError, match="a season"):
        read(book, start=start)
    with pytest.raises(InputError, match=r"row 2: .* may have swapped"):
        read(workbook(log=[HEADER, converted, ["25/12/2008", 2, "repair"]]), start=start)


def test_one_sheets_dates_do_not_settle_anothers(read):
    book = workbook(
        a=[HEADER, ["25/12/2008", 1, "repair"]], b=[HEADER, ["02/09/2005", 1, "repair"]]
    )
    with pytest.raises(InputError, match=r"sheet 'b', row 2: .*day or month first"):
        read(book, start="2001-07-01")


def test_a_capacity_table_lists_what_it_leaves_unused(tmp_path):
    rows = [["removed", "capacity_kn", "mode"], [None, 100], [1.1, "20 kN", "buckling"]]
    workbook(loads=rows).save(tmp_path / "loads.xlsx")
    system = {"type": "capacity", "table": str(tmp_path / "loads.xlsx"), "load_kn": 50}
    spec = edited("k_out_of_n", system=system | {"members": {"1.10": ["hotspot"]}})
    with pytest.warns(UserWarning, match="unused: .*column 'mode'"):
        assert load_spec(spec).system.capacities_kn == [100, 20]
