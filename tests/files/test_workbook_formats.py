"""Workbooks as other programs and editions write them read as the plain one does."""

import io
import re
import struct
import warnings
import zipfile
from datetime import date

import pytest
import xlwt
from openpyxl import Workbook
from registers import RECORDS, WELDS, jacket, write

from imp_gym import InputError, Model, load_spec
from imp_gym.records.reading import read_log

ROWS = [
    [date(2013, 7, 9), "A-1", "inspect", "none", None, "MPI"],
    [date(2018, 6, 21), "A-1", "inspect", "detected", 3.5, "MPI"],
]
SHEET, STYLES, BOOK = "xl/worksheets/sheet1.xml", "xl/styles.xml", "xl/workbook.xml"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """From a file's content to its records without their rows, and all warnings as one text."""
    folder = tmp_path_factory.mktemp("books")
    model = Model(jacket(folder, WELDS[:2]))

    def run(content):
        (folder / "records").write_bytes(content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            log = read_log(folder / "records", model, None, None)
        return [r[1:] for r in log.records], "\n".join(str(each.message) for each in caught)

    return run


@pytest.fixture(scope="module")
def plain(read, tmp_path_factory):
    return read(write(tmp_path_factory.mktemp("csv") / "r.csv", [RECORDS, *ROWS]).read_bytes())


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


def xlsx(*edits, rows=ROWS):
    """Each edit is the start of the parts' names, a pattern that must occur, and its substitute."""
    book, content = Workbook(), io.BytesIO()
    for row in (RECORDS, *rows):
        book.active.append(row)
    book.save(content)
    with zipfile.ZipFile(content) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for start, pattern, substitute in edits:
        own = {n: re.sub(pattern, substitute, x) for n, x in parts.items() if n.startswith(start)}
        assert parts | own != parts
        parts |= own
    return zipped(parts)


def stored(address, xml):
    return SHEET, rf'<c r="{address}".*?</c>', f'<c r="{address}" {xml}</c>'


def date_format(number):
    return STYLES, '<xf numFmtId="164"', f'<xf numFmtId="{number}"'


PURL, USUAL = "http://purl.oclc.org/ooxml", "http://schemas.openxmlformats.org"
STRICT = [
    ("", f"{USUAL}/spreadsheetml/2006/", f"{PURL}/spreadsheetml/"),
    ("", f"{USUAL}/officeDocument/2006/", f"{PURL}/officeDocument/"),
    stored("A2", 's="1" t="d"><v>2013-07-09T00:00:00</v>'),
]
TITLES = '<definedName name="_xlnm.Print_Titles" localSheetId="0">#N/A</definedName>'
VALIDATION = '<dataValidations><dataValidation type="any" sqref="A:A"/></dataValidations>'
ODDITIES = {
    "strict": STRICT,
    "escaped return in a heading": [("xl/", ">size_mm<", ">Size_x000D_\n(mm)<")],
    "escaped return in a name": [("xl/", ">A-1<", ">A-1_x000D_\n<")],
    "return escaped twice": [("xl/", ">A-1<", ">A-1_x005F_x000D_\n<")],
    "escaped tab": [("xl/", ">A-1<", ">_x0009_A-1<")],
    **{f"date format {number}": [date_format(number)] for number in (27, 31, 55, 58, 81)},
    "empty fill": [(STYLES, "<fill>.*?</fill>", "<fill/>")],
    "font family": [(STYLES, '<family val="2"', '<family val="34"')],
    "colour": [(STYLES, '<color theme="1"', '<color rgb="red"')],
    "unknown attribute": [(STYLES, "<xf ", '<xf own="1" ')],
    "undefined style": [(SHEET, '<c r="E3"', '<c r="E3" s="99"')],
    "print titles": [(BOOK, "<definedNames ?/>", f"<definedNames>{TITLES}</definedNames>")],
    "validation": [(SHEET, "</sheetData>", f"</sheetData>{VALIDATION}")],
    "document's date": [("docProps/core", r">\d{4}-[^<]*<", ">yesterday<")],
    "formula with its result": [stored("E3", "><f>7/2</f><v>3.5</v>")],
}


@pytest.mark.parametrize("oddity", ODDITIES)
def test_an_odd_workbook_reads_as_the_plain_one(read, plain, oddity):
    assert read(xlsx(*ODDITIES[oddity])) == plain


def test_a_workbook_may_count_its_days_from_1904(read, plain):
    days = [stored(f"A{n}", f's="1"><v>{day - 1462}</v>') for n, day in ((2, 41464), (3, 43272))]
    assert read(xlsx((BOOK, "<workbookPr ", '<workbookPr date1904="1" '), *days)) == plain


@pytest.mark.parametrize(("address", "column"), [("A3", "year"), ("E3", "size_mm")])
def test_a_formula_that_its_writer_left_at_zero_is_refused(read, address, column):
    with pytest.raises(InputError, match=f"row 3: {column} is a formula .* never computed"):
        read(xlsx(stored(address, "><f>2018-2008</f><v>0</v>")))


def test_a_computed_zero_is_a_zero(read):
    computed = BOOK, 'fullCalcOnLoad="1"', ""
    assert read(xlsx(stored("A2", "><f>1-1</f><v>0</v>"), computed))[0][0][0] == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (xlsx()[:900], "it is cut off"),
        (xlsx((SHEET, "</sheetData>", "")), "sheet1.xml' is garbled"),
        (xlsx((SHEET, 'r="B2"', 'r="2B"')), "'2B' is no cell's address"),
        (xlsx(stored("B2", 't="s"><v>99</v>')), "the text of cell B2 is missing"),
        (zipped({"readme.txt": "hello"}), "workbook.xml' is missing"),
        (zipped({"xl/workbook.bin": ""}), "XLSB"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged or has a password"),
        (b"<html><table><tr><td>year", "web page"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_workbook_is_refused_with_a_way_out(read, content, cause):
    with pytest.raises(InputError, match=f"{cause}.*save it .*as XLSX or CSV$"):
        read(content)


def test_a_fault_of_ours_is_not_called_a_damaged_workbook(read, monkeypatch):
    def faulty(cell):
        raise KeyError("ours")

    monkeypatch.setattr("imp_gym.files.cells.Cell.text", property(faulty))
    with pytest.raises(KeyError, match="ours"):
        read(xlsx())


def ods_cell(value, more=""):
    if isinstance(value, date):
        more += f' office:value-type="date" office:date-value="{value}"'
    elif isinstance(value, float | int):
        more += f' office:value-type="float" office:value="{value}"'
    text = "" if value is None else f"<text:p>{value}</text:p>"
    return f"<table:table-cell {more}>{text}</table:table-cell>"


def ods_row(values, more=""):
    cells = (value if str(value).startswith("<") else ods_cell(value) for value in values)
    return f"<table:table-row {more}>{''.join(cells)}</table:table-row>"


def ods(*rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    content = f"""<office:document-content {spaces}><office:automatic-styles>
        <style:style style:name="out"><style:text-properties style:text-line-through-style="solid"/>
        </style:style></office:automatic-styles><office:body><office:spreadsheet>
        <table:table table:name="log">{"".join(rows)}</table:table>
        </office:spreadsheet></office:body></office:document-content>"""
    return zipped({"content.xml": content})


def test_an_ods_workbook_is_read_with_its_formatting(read, plain):
    merged = ods_cell("A-1", 'table:number-rows-spanned="2"')
    in_cm = ods_cell(0.35).replace(">0.35<", ">0,35<text:s/>cm<")
    padding = ods_cell(None, 'table:number-columns-repeated="16384"')
    records, said = read(
        ods(
            ods_row(RECORDS),
            ods_row([ROWS[0][0], merged, *ROWS[0][2:]]),
            ods_row([ROWS[1][0], None, *ROWS[1][2:4], in_cm, "MPI"], 'table:visibility="filter"'),
            ods_row([padding], 'table:number-rows-repeated="1000000"'),
            ods_row([ods_cell(each, 'table:style-name="out"') for each in (12, "A-1", "weld")]),
        )
    )
    assert records == plain[0]
    assert "row 1000004, struck out" in said
    assert "hides row 3" in said


def test_an_ods_workbook_has_the_same_refusals(read):
    formula = ods_cell(None, 'table:formula="of:=7/2"')
    with pytest.raises(InputError, match="row 2: size_mm is a formula"):
        read(ods(ods_row(RECORDS), ods_row([*ROWS[1][:4], formula, "MPI"])))
    with pytest.raises(InputError, match="limit of 200,000 rows"):
        read(ods(ods_row(RECORDS, 'table:number-rows-repeated="999999999"')))


def xls(rows, style_of):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("log")
    for line, row in enumerate(rows):
        for at, value in enumerate(row):
            sheet.write(line, at, value, style_of(line, value))
    book.save(content)
    return content.getvalue()


def test_an_xls_workbook_is_read_with_its_formatting(read, plain):
    def style_of(line, value):
        code = "yyyy-mm-dd" if isinstance(value, date) else "General"
        return xlwt.easyxf("font: struck_out on" if line == 3 else "", code)

    records, said = read(xls([RECORDS, *ROWS, [12, "A-1", "weld"]], style_of))
    assert records == plain[0]
    assert "row 4, struck out" in said


def test_an_xls_workbook_whose_sectors_run_in_a_circle_is_refused(read):
    content = bytearray(xls([RECORDS], lambda *_: xlwt.easyxf()))
    # The header is given a table of short sectors, in a new last sector, where 0 leads to 0.
    last = len(content) // 512 - 1
    (table_sector,) = struct.unpack_from("<i", content, 76)
    struct.pack_into("<i", content, 512 * (table_sector + 1) + 4 * last, -2)
    struct.pack_into("<ii", content, 60, last, 1)
    (directory,) = struct.unpack_from("<i", content, 48)
    struct.pack_into("<i", content, 512 * (directory + 1) + 120, 64)
    with pytest.raises(InputError, match="not a readable XLS workbook"):
        read(bytes(content) + bytes(512))


@pytest.mark.parametrize("kind", ["ods", "xls"])
def test_a_register_in_any_workbook_gives_names_as_it_shows_them(tmp_path, kind):
    rows, path = [WELDS[0], [1.1, *WELDS[1][1:]]], tmp_path / f"welds.{kind}"
    if kind == "ods":
        path.write_bytes(ods(*(ods_row(row).replace(">1.1<", ">1.10<") for row in rows)))
    else:
        path.write_bytes(xls(rows, lambda *_: xlwt.easyxf(num_format_str="0.00")))
    [weld] = load_spec(jacket(tmp_path, components=str(path))).components
    assert (weld.name, weld.thickness_mm) == ("1.10", 20)
