"""Records that could be read as something other than what their author meant."""

import warnings
from datetime import date

import pytest
import xlwt
from openpyxl import Workbook
from registers import RECORDS, WELDS, jacket

from imp_gym import InputError
from imp_gym.files.ods import _value
from imp_gym.files.units import shown_units
from imp_gym.problem.definition import Problem
from imp_gym.records.reading import read_log

HEADER = "year;component;action;outcome;method"
FOUND = "A-1;inspect;detected;MPI"


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return Problem(jacket(tmp_path_factory.mktemp("jacket"), WELDS[:2]))


@pytest.fixture
def read(tmp_path, problem):
    """Lines of text, or the file as it is, to its records and all warnings as one text."""

    def run(*lines, year=None):
        if lines:
            (tmp_path / "r").write_text("\n".join(lines), encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            records = read_log(tmp_path / "r", problem, year, None).records
        return records, "\n".join(str(each.message) for each in caught)

    return run


def dated(*years):
    return [HEADER, *(f"{year};{FOUND}" for year in years)]


def write_xlsx(path, rows, size_format="General"):
    book = Workbook()
    for row in (RECORDS, *rows):
        book.active.append(row)
    book.active["E2"].number_format = size_format
    book.save(path)


def write_xls(path, rows, size_format):
    book = xlwt.Workbook()
    sheet = book.add_sheet("records")
    for line, row in enumerate((RECORDS, *rows)):
        for at, value in enumerate(row):
            shown = size_format if (line, at) == (1, 4) else "General"
            sheet.write(line, at, value, xlwt.easyxf(num_format_str=shown))
    book.save(path)


@pytest.mark.parametrize(
    "years", [["08.2023"], ["08,2023"], ["21.06.2018", "8.2023"], ["07.2013", "8.2023"]]
)
def test_a_month_with_a_point_is_no_year_of_service(read, years):
    records, said = read(*dated(*years))
    assert records[-1].time == pytest.approx(15 + 92 / 366) and not said


def test_a_month_that_a_workbook_stores_as_a_number(read, tmp_path):
    work = ["A-1", "inspect", "none", None, "MPI"]
    write_xlsx(tmp_path / "r", [[date(2018, 6, 21), *work], [8.2023, *work]])
    assert read()[0][-1].time == pytest.approx(15 + 92 / 366)


@pytest.mark.parametrize("years", [["8.2023"], ["3", "8.2023"], ["2018-06-21", "10.202"]])
def test_what_may_be_a_month_or_years_of_service_is_refused(read, years):
    with pytest.raises(InputError, match="a month, or years of service"):
        read(*dated(*years))


def test_the_present_is_not_taken_from_a_month_as_a_number(read):
    with pytest.raises(InputError, match=r"year: '8\.2023' is ambiguous"):
        read(*dated("3"), year=8.2023)


def test_decimal_years_of_service_stay_what_they_are(read):
    records, said = read(*dated("3.5671", "8.2023", "13"))
    assert [record.time for record in records] == [3.5671, 8.2023, None] and not said


@pytest.mark.parametrize(("year", "step"), [("13", 13), ("12.08", 12)])
def test_a_year_of_service_among_dates_gets_a_warning(read, year, step):
    records, said = read(*dated("2018-06-21", year))
    assert records[-1].step == step and f"row 3: '{year}' counts as a year of service" in said


def test_the_last_day_of_the_calendar_is_beyond_the_horizon(read):
    with pytest.raises(InputError, match="year '9999-12-31' lies beyond the horizon"):
        read(*dated("9999-12-31"))


@pytest.mark.parametrize(
    "work",
    [
        *(f"inspect;{word}" for word in ("not inspected", "not tested", "not done", "undetected")),
        *(f"{word};none" for word in ("not inspected", "uninspected", "inspection due")),
    ],
)
def test_a_word_that_may_mean_no_inspection_gets_no_suggestion(read, work):
    with pytest.raises(InputError, match=r"'; known: .* not done, delete the row"):
        read(HEADER, f"2020;A-1;{work};MPI")


def test_a_typo_gets_its_suggestion(read):
    with pytest.raises(InputError, match="did you mean 'not_detected'"):
        read(HEADER, "2020;A-1;inspect;not detcted;MPI")


@pytest.mark.parametrize("heading", ["Date", "Inspection date"])
def test_a_date_column_is_the_year_unless_there_is_one(read, heading):
    records, said = read(HEADER.replace("year", heading), f"2023-05-01;{FOUND}")
    assert records[0].time == 15 and not said
    records, said = read(f"{heading};{HEADER}", f"2023-05-01;2023;{FOUND}")
    assert (
        records[0].time == pytest.approx(15 + 244 / 366)
        and f"'{heading}'; if it is more exact" in said
    )


@pytest.mark.parametrize("unit", ["in", "µm", '"', "%"])
def test_a_size_in_another_unit_gets_a_hint_that_names_the_unit(read, unit):
    records, said = read(f"{HEADER};Size ({unit})", f"2020;{FOUND};3")
    assert not records[0].size_mm
    assert "meant as 'size_mm'" in said and f"Check its unit first: '{unit}'" in said


@pytest.mark.parametrize("mark", ["(%)", "[%]", "%", '(")', "(\u2033)", "(㎝)", "\uff05"])
def test_a_sign_in_a_heading_is_not_dropped(read, mark):
    with pytest.raises(InputError, match=r"row 1: column .* not the unit of size_mm"):
        read(f"{HEADER};size_mm {mark}", f"2020;{FOUND};3")


@pytest.mark.parametrize("heading", ["'size_mm'", "Size [mm]*", "size_mm (㎜)"])
def test_other_signs_in_a_heading_do_no_harm(read, heading):
    assert read(f"{HEADER};{heading}", f"2020;{FOUND};3")[0][0].size_mm == 3


SIZED = [[2020, "A-1", "inspect", "detected", 0.125, "MPI"]]


@pytest.mark.parametrize("write", [write_xlsx, write_xls])
@pytest.mark.parametrize(
    "shown", [r"# ?/?\"", '# ??/16" in"', '0.000" in."', "0.000''", '0.0E+00" in"', '"in "0.000']
)
def test_inches_in_a_number_format_are_converted(read, tmp_path, write, shown):
    write(tmp_path / "r", SIZED, shown)
    assert read()[0][0].size_mm == pytest.approx(3.175)


@pytest.mark.parametrize(
    ("shown", "units"), [('1/8"', {'"'}), ("1,25E-01", set()), ("TRUE", {"TRUE"})]
)
def test_an_ods_cell_shows_its_unit(shown, units):
    cell = _value({"value-type": "float", "value": "0.125"}, shown)
    assert shown_units(cell, ()) == units


@pytest.mark.parametrize("shown", ["0.000'", '# ?/?" ft"', '0.0"%"', r'[<1]# ?/?\";0" mm"'])
def test_other_units_in_a_number_format_are_refused(read, tmp_path, shown):
    write_xlsx(tmp_path / "r", SIZED, shown)
    with pytest.raises(InputError, match=r"size_mm .*is shown"):
        read()


@pytest.mark.parametrize("shown", ["# ?/?", '"a="0.000', '0.000" mm (est.)"', "0.00E+00"])
def test_a_format_without_another_unit_leaves_millimetres(read, tmp_path, shown):
    write_xlsx(tmp_path / "r", SIZED, shown)
    records, said = read()
    assert records[0].size_mm == 0.125 and ("shown as a fraction" in said) == ("/" in shown)
