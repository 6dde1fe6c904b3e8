import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from structures import edited, rated

from imp_gym import InputError, Model, preset, read_records

pytestmark = pytest.mark.filterwarnings("ignore:unused")
NAMES = ["Süd 1", "Узел", "leg; A", "=1+1"]
HEADER = ["year", "component", "action", "outcome", "size_mm"]
ROWS = [
    [3, "Süd 1", "inspect", "none", ""],
    [8, 3, "inspect", "detected", 2.5],
    [8, "leg; A", "repair", "", ""],
    [9, "=1+1", "inspect", "detected", ""],
    [10, 4, "repair", "", ""],
]


@pytest.fixture(scope="module")
def model():
    return Model(edited("k_out_of_n", {"n": 4}, components=[{"name": name} for name in NAMES]))


def assert_is_the_sample(history):
    assert np.argwhere(history.actions == 1).tolist() == [[3, 0], [8, 2], [9, 3]]
    assert np.argwhere(history.actions == 2).tolist() == [[10, 3]]
    assert np.argwhere(history.outcomes == 1).tolist() == [[8, 2], [9, 3]]
    assert np.argwhere(history.repaired).tolist() == [[8, 2]]
    assert history.sizes_mm.sum() == history.sizes_mm[8, 2] == 2.5


def written(folder, text, encoding="utf-8"):
    (folder / "records.csv").write_bytes(text.encode(encoding))
    return folder / "records.csv"


@given(
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman"]
    ),
    separator=st.sampled_from([",", ";", "\t", ", "]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Inspections, 2020; north\n\n", "sep=;\n"]),
    case=st.sampled_from([str, str.upper, str.title]),
    rows=st.permutations(ROWS),
    columns=st.permutations(range(5)),
)
def test_files_as_people_save_them(
    tmp_path_factory, model, encoding, separator, newline, title, case, rows, columns
):
    def cell(value):
        text = str(value).replace(".", ",") if separator == ";" else case(str(value))
        return f'"{text}"' if ";" in text else f"{text} "

    lines = [separator.join(cell(row[column]) for column in columns) for row in (HEADER, *rows)]
    text = title + newline.join([*lines, separator * 4])
    assert_is_the_sample(read_records(written(tmp_path_factory.mktemp("r"), text, encoding), model))


def test_the_components_names_settle_the_code_page(tmp_path, model):
    path = written(tmp_path, "year;component;action;outcome\n2;УЗЕЛ;repair;", "cp1251")
    assert read_records(path, model).actions[2].tolist() == [0, 2, 0, 0]


def test_a_workbook_with_dates_a_title_and_other_sheets(tmp_path, model):
    book = Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("records")
    for row in (["Campaigns"], [], [None, *HEADER, "remarks"]):
        sheet.append(row)
    for year, *rest in ROWS:
        sheet.append(
            [None, datetime.datetime(2001 + year, 2, 1), *(v or None for v in rest), "fine"]
        )
    book.save(tmp_path / "records.xlsx")
    history = read_records(tmp_path / "records.xlsx", model, year="2013-07-01", start="2000-06-01")
    assert_is_the_sample(history)
    assert len(history) == 13
    book.copy_worksheet(sheet)
    book.save(tmp_path / "records.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_records(tmp_path / "records.xlsx", model)


@pytest.mark.parametrize(
    ("years", "step"),
    [
        (["5"], 5),
        (["5.0"], 5),
        (["5,7"], 5),
        (["2005"], 5),
        (["2005-05-31"], 4),
        (["2005-06-01 14:30"], 5),
        (["20050601"], 5),
        (["1 July 2005"], 5),
        (["07.08.2005"], 5),
        (["02/07/2005", "25/12/2008"], 5),
        (["02/07/2005", "12/25/2008"], 4),
    ],
)
def test_years_and_dates(tmp_path, model, years, step):
    text = "year;component;action;outcome\n" + "".join(f"{year};1;repair;\n" for year in years)
    assert (
        read_records(written(tmp_path, text), model, start="2000-06-01").actions[:, 0].argmax()
        == step
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("3,Sud 1,inspect,none", "row 2: unknown component 'Sud 1'; did you mean 'Süd 1'"),
        ("3,0,inspect,none", "numbers run from 1 to 4"),
        ("30,1,inspect,none", "row 2: year '30' lies beyond the horizon"),
        ("-0.5,1,inspect,none", "before the start"),
        ("1999,1,inspect,none", "before the start"),
        ("12,1,inspect,none", "give year=13 or later"),
        (",1,inspect,none", "year is empty"),
        ("02/07/2005,1,inspect,none", "day or month first"),
        ("02/07/05,1,inspect,none", "four-digit year"),
        ("3,1,inspekt,none", "did you mean 'inspect'"),
        ("3,1,inspect,", "outcome is empty"),
        ("3,1,inspect,none\n\n3,1,inspect,detected", "row 4: contradicts row 2"),
        ("3,1,repair,\n3,1,repair,", "row 3: repeats row 2"),
        ("3,1,inspect,none,2", "contradicts size_mm"),
        ("3,1,repair,detected", "a repair has no outcome"),
        ("3,1,inspect,detected,2,5", "more cells than the header"),
        ('3,1,inspect,detected,"1,250"', "ambiguous"),
        ("3,1,inspect,detected,250", "far beyond the critical depth"),
        ("3,1,inspect,detected,-1", "negative"),
        ('3,1,inspect,none,"\n4,1,inspect,detected,\n5,1,repair,,', "quotation mark is not closed"),
    ],
)
def test_a_bad_row_is_named(tmp_path, model, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_records(written(tmp_path, ",".join(HEADER) + "\n" + rows), model, 12, "2000-06-01")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header row"),
        ("year,component,action\n", "column 'outcome' is missing"),
        ("3,1,repair,\nyear,component,action,outcome\n", "row 1: has no header above it"),
        ("year,component,action,outcome,year\n", "appears twice"),
        ("year,component,action,outcome\n2005,1,repair,", "needs start="),
        ("PK\x03\x04 cut off", "not a readable XLSX"),
    ],
)
def test_a_bad_file_is_named(tmp_path, model, text, cause):
    with pytest.raises(InputError, match=cause):
        read_records(written(tmp_path, text), model)


def test_an_impossible_observation_is_named(tmp_path):
    spec = rated(inspection={"detection": {"model": "table", "by_state": [0, 0, 1]}})
    text = "year,component,action,outcome\n1,2,inspect,detected\n3,2,inspect,none"
    with pytest.raises(InputError, match="row 3: impossible observation"):
        read_records(written(tmp_path, text), spec)


def test_an_assumed_immediate_repair_is_announced(tmp_path):
    path = written(
        tmp_path, ",".join(HEADER) + "\n7,5,inspect,detected,3\n7,6,inspect,detected,0.5"
    )
    with pytest.warns(UserWarning, match="rows 2 have no repair row"):
        history = read_records(path, preset("jacket_repair"))
    assert np.argwhere(history.repaired).tolist() == [[6, 4]]


@pytest.mark.parametrize(
    ("own", "hint"),
    [
        ("water depth (m)", None),
        ("wall_mm", None),
        ("team size", None),
        ("years", None),
        ("Action?", None),
        ("size", "size_mm"),
        ("Crack depth (mm)", "size_mm"),
        ("sise_mm", "size_mm"),
        ("NDT method", "method"),
    ],
)
def test_a_column_of_the_users_own_is_listed_and_never_refused(tmp_path, model, own, hint):
    path = written(tmp_path, f"year,component,action,outcome,{own}\n5,1,inspect,detected,3")
    with pytest.warns(UserWarning, match="unused") as caught:
        history = read_records(path, model)
    assert (history.outcomes[5, 0], history.sizes_mm.sum()) == (1, 0)
    [message] = [str(each.message) for each in caught]
    assert f"column '{own}'" in message
    assert f"meant as '{hint}'" in message if hint else "meant as" not in message
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "size", ["2.4 mm", "2,4mm", "2.4\xa0MM.", "0.24 cm", "2400 µm", "0,0024 m"]
)
def test_a_size_may_carry_its_unit(tmp_path, model, size):
    path = written(tmp_path, ";".join(HEADER) + f"\n5;1;inspect;detected;{size}")
    assert read_records(path, model).sizes_mm[5, 0] == pytest.approx(2.4)


@pytest.mark.parametrize("size", ["<2 mm", "2-3 mm", "2 x 30 mm", "2 kN", "20%", "mm", "1.250 mm"])
def test_what_is_not_one_size_is_refused(tmp_path, model, size):
    with pytest.raises(InputError, match="row 2: size_mm"):
        read_records(written(tmp_path, ";".join(HEADER) + f"\n5;1;inspect;detected;{size}"), model)


def repairs_in(folder, years):
    rows = "".join(f"{year};{number};repair;\n" for number, year in enumerate(years, start=1))
    return written(folder, "year;component;action;outcome\n" + rows)


@pytest.mark.parametrize(
    ("years", "cause"),
    [
        *(([year], "season") for year in ("2004/05", "2004-05", "2004\u201305", "2004/5")),
        *(([year], "season") for year in ("2004/2005", "2012/13", "2004 - 2005", "2009/10")),
        (["2004/05", "2005/06", "2007/09"], "season"),
        (["Season 2004/05"], "year 'Season"),
        (["July 2005"], "spans two years of service"),
        (["02/09/2005", "25/12/2008", "12/25/2009"], "day or month first"),
        (["02/09/2005", "25.12.2008"], "day or month first"),
        (["02/09/2005", "25/12/2008", "Fri 12/25/2009"], "day or month first"),
        (["2005/25/02"], "not a date"),
    ],
)
def test_seasons_and_mixed_orders_are_not_guessed(tmp_path, model, years, cause):
    with pytest.raises(InputError, match=f"row 2: .*{cause}"):
        read_records(repairs_in(tmp_path, years), model, start="2001-07-15")


@pytest.mark.parametrize(
    ("years", "steps"),
    [
        (["2004-05", "2009-08"], [2, 8]),
        (["May 2004", "08/2004"], [2, 3]),
        (["25/02/2008", "12/25/2009"], [6, 8]),
        (["Fri 02/09/2005", "Thu 25/12/2008"], [4, 7]),
    ],
)
def test_dates_that_can_be_told_are_read(tmp_path, model, years, steps):
    history = read_records(repairs_in(tmp_path, years), model, start="2001-07-15")
    assert history.actions.argmax(0)[:2].tolist() == steps


def test_several_methods_never_count_as_the_specs_one(tmp_path, model):
    text = "year,component,action,outcome,Method\n5,1,inspect,none,FMD\n6,1,repair,,grinding\n"
    with pytest.warns(UserWarning, match="column 'method'") as caught:
        read_records(written(tmp_path, text + "7,2,inspect,none,fmd\n8,2,inspect,none,-"), model)
    inspection, repair = (str(each.message) for each in caught)
    assert "If 'FMD' is weaker" in inspection
    assert "'grinding'" in repair
    with pytest.raises(InputError, match=r"row 4: column 'method' .*\('FMD', 'MPI'\)"):
        read_records(written(tmp_path, text + "7,2,inspect,none,MPI"), model)
