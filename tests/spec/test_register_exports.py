"""Registers as owners export them: with notes, gaps, bounds, and numbers in any style."""

import re
import warnings
from datetime import date

import pytest
from registers import WELDS, jacket, write
from structures import rated

from imp_gym import InputError, load_spec
from imp_gym.inference.continuous import ContinuousRisk

HEADER, FIRST = WELDS[0], WELDS[1]
BRIDGES = "name,repair_cost\nCopse Lane,90\nDrovers Way,140\nElm Brook,75\n"
NAMES = ["Copse Lane", "Drovers Way", "Elm Brook"]


def loaded(source):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spec = load_spec(source)
    return spec, "\n".join(str(each.message) for each in caught)


@pytest.fixture
def county(tmp_path):
    def run(text):
        (tmp_path / "parts.csv").write_text(text, encoding="utf-8")
        parts = str(tmp_path / "parts.csv")
        return loaded(rated(start=1930, horizon_years=20, components=parts, system={"type": "sum"}))

    return run


@pytest.mark.parametrize(
    "note",
    [
        ",\nSource: county inventory 2023,",
        "Source: county inventory, 2023",
        "Notes:,costs of 2023",
        "* estimated",
        "(1) rebuilt in 1990",
        "Prepared by J. Smith",
        "Page 1 of 1",
        "-----",
        "注\uff1a单位为万元",
    ],
)
def test_a_plain_note_is_listed_and_is_no_component(county, note):
    spec, said = county(BRIDGES + note)
    assert spec.component_names == NAMES
    assert re.fullmatch(r"unused: .*row \d, which is a note: .*", said)


@pytest.mark.parametrize(
    "text",
    [
        BRIDGES + "\nCounty inventory 2023",
        BRIDGES + "All costs are in thousands",
        BRIDGES + "Notes\nRebuilt 1990",
        BRIDGES + "Total (3 bridges),305",
        "name\nCopse Lane\nDrovers Way\n\nCounty inventory",
        "name\nCopse Lane\nDrovers Way\nInventory: county",
    ],
)
def test_a_likely_note_is_refused(county, text):
    with pytest.raises(InputError, match=r"row \d: '.*' seems to .*[Dd]elete"):
        county(text)


def test_a_bare_name_among_full_rows_is_announced(county):
    spec, said = county(BRIDGES.replace("Drovers", "North district\nDrovers"))
    assert len(spec.components) == 4
    assert "row 3: a name with no values, such as 'North district', counts as a component" in said


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (BRIDGES + "\nMill Lane", 4),
        (BRIDGES + "Source Road,20\nKey Bridge,30\nMean Water,10", 6),
        ("name\n\nAsh\n\nBirch\n\nCedar", 3),
        ("name\nAsh\nBirch\n\nCedar\nDamson", 4),
        ("name\nAsh\nFootbridge by the mill\nCedar", 3),
        ("name,repair_cost\nW-1,3\nW-2,3\nW-3,3\n\nW-10,", 4),
    ],
)
def test_components_are_not_taken_for_notes(county, text, count):
    spec, said = county(text)
    assert (len(spec.components), said) == (count, "")


@pytest.mark.parametrize(
    ("column", "mark", "consequence"),
    [
        ("thickness_mm", "n/a", "25 stands in"),
        ("annual_target", "N.A.", "0.001 stands in"),
        ("rsr", "NULL", "1.6 stands in"),
        ("mpi_cost", "-", "15 stands in"),
        ("installed", "NA", "2008-05-01 stands in"),
        ("inspection_interval_years", "n/a", "it has none"),
        ("methods", "n/a", "all methods are open to it"),
        ("member", "unknown", "it is a member by itself"),
    ],
)
def test_a_missing_value_is_listed_with_what_stands_in(tmp_path, column, mark, consequence):
    second = dict(zip(HEADER, WELDS[2], strict=True)) | {column: mark}
    _, said = loaded(jacket(tmp_path, [list(second), FIRST, second.values()]))
    assert said.endswith(f"row 3, {column}: '{mark}' counts as empty, so {consequence}")


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#NAME?"])
def test_a_spreadsheets_error_names_no_member(tmp_path, error):
    with pytest.raises(InputError, match="row 2: member is '#"):
        load_spec(jacket(tmp_path, [HEADER, ["A-1", error, 30, 20, 1.6]]))


@pytest.mark.parametrize("cost", ["85,000", "85.000", "1,250"])
def test_a_semicolon_does_not_settle_the_decimal_mark(county, cost):
    with pytest.raises(InputError, match=f"row 2: repair_cost '{cost}' is ambiguous.* Write"):
        county(f"name;repair_cost\nAsh;{cost}")


@pytest.mark.parametrize("text", ["name;repair_cost;x;y\nAsh;85,000;1,5;2", BRIDGES + "Ash,85.000"])
def test_three_decimals_that_their_column_does_not_settle_are_announced(county, text):
    spec, said = county(text)
    assert spec.components[-1].repair_cost == 85
    assert "are read with three decimals; if they are thousands, write 85000" in said


@pytest.mark.parametrize(
    ("costs", "last"),
    [
        (["12,5", "1,250"], 1.25),
        (["1,250,000"], 1_250_000),
        (["85.000,50"], 85_000.5),
        (["85,000.50"], 85_000.5),
        (["85\u202f000"], 85_000),
        (["85'000"], 85_000),
        (["\uff11\uff0e\uff15"], 1.5),
    ],
)
def test_numbers_that_can_be_told_are_read(county, costs, last):
    spec, said = county("name;repair_cost\n" + "".join(f"{n};{c}\n" for n, c in enumerate(costs)))
    assert (spec.components[-1].repair_cost, said) == (last, "")


def test_a_ratio_has_no_thousands(tmp_path):
    source = jacket(tmp_path)
    write(source["components"], [HEADER, ["A-1", "A", 30, 20, "1,625"]], delimiter=";")
    spec, said = loaded(source)
    assert (spec.components[0].rsr, said) == (1.625, "")


@pytest.mark.parametrize(
    ("written", "day"),
    [
        ("1938.0", date(1938, 1, 1)),
        ("1938年", date(1938, 1, 1)),
        ("昭和13年4月2日", date(1938, 4, 2)),
    ],
)
def test_a_year_of_installation_may_be_written_in_many_ways(county, written, day):
    assert county(f"name,installed\nAsh,{written}")[0].components[0].installed == day


@pytest.mark.parametrize(
    ("life", "years"),
    [(">5000", 5000), ("≥ 900 years", 900), ("1000+", 1000), ("inf", 1e6), ("∞", 1e6)],
)
def test_an_open_ended_life_counts_as_its_bound(tmp_path, life, years):
    spec, said = loaded(jacket(tmp_path, [HEADER, ["A-1", "A", life, 20, 1.6]]))
    assert spec.components[0].fatigue_life_years == years
    assert f"row 2: a fatigue life such as '{life}' counts as its lower bound" in said


@pytest.mark.parametrize("fit", ["stress", "growth"])
@pytest.mark.parametrize("life", [".inf", 1e9, 1e99])
def test_an_endless_life_has_next_to_no_risk(tmp_path, fit, life):
    spec = jacket(tmp_path, components=[{"name": "A", "rsr": 1.6, "fatigue_life_years": life}])
    spec["deterioration"]["weld"] |= {"stress_mpa": 10}
    spec["deterioration"]["weld"]["calibration"] = {"fit": fit, "sn_curve": {"log_k": 12.18}}
    assert ContinuousRisk(spec).probabilities([30]).component[0, 0] < 1e-12


@pytest.mark.filterwarnings("ignore:unused")
def test_all_bad_rows_are_reported_at_once(tmp_path):
    rows = [HEADER, ["A", "", "long", 20, 1.6], ["B", "", "", 20, 1.6], FIRST, FIRST]
    rows += [["C", "", 30, -2, 1.6], ["D", "", 30, 20, 1.6, "more"], ["E", "", "<5", 20, 1.6]]
    with pytest.raises(InputError) as error:
        load_spec(jacket(tmp_path, rows))
    assert re.findall(r"row (\d):", str(error.value)) == ["2", "3", "5", "6", "7", "8"]


@pytest.mark.parametrize(
    "row",
    [
        *(f"{label},305" for label in ("Spans Total", "Subtotal spans", "Bridge total", "Totalt")),
        *(f"{label},1" for label in ("Gesamtergebnis", "Gesamtsumme", "Total général", "Итого")),
        *(
            "Totaal,1",
            "Totale,1",
            "Avg.,102",
            "Min,75",
            "Max,140",
            "Median,90",
            "All,305",
            "Lanes Total,230",
        ),
    ],
)
def test_a_summary_row_is_refused(county, row):
    with pytest.raises(InputError, match=r"row 5: '.*' seems to sum up other rows"):
        county(BRIDGES + row)


def test_the_subtotal_of_one_weld_is_refused(tmp_path):
    with pytest.raises(InputError, match="'B Total' seems to sum up"):
        load_spec(jacket(tmp_path, [*WELDS, ["B Total", "", 60, 32, 1.9]]))


@pytest.mark.parametrize("row", ["Max,80", "Median,60", "Pont Total,60", "Total spans,305"])
def test_a_name_that_may_be_a_summary_gets_a_warning(county, row):
    spec, said = county(BRIDGES + row)
    assert len(spec.components) == 4 and "delete it if it sums up other rows" in said


def test_a_last_row_of_sums_gets_a_warning_in_any_language(county):
    text = "name,repair_cost,inspection_cost\nA,1,2\nB,3,4\nC,5,6\nJumla,9,12"
    assert "row 5: a row such as 'Jumla'" in county(text)[1]


@pytest.mark.parametrize("name", ["Max Planck Bridge", "Total Road", "Median barrier", "Summit"])
def test_an_ordinary_name_is_no_summary(county, name):
    spec, said = county(f"{BRIDGES}{name},90")
    assert spec.component_names == [*NAMES, name] and not said


@pytest.mark.parametrize("mark", ["(%)", "[%]", "%", "(‰)"])
def test_a_target_in_percent_is_refused(tmp_path, mark):
    rows = [[*HEADER, f"Annual target {mark}"], [*FIRST, 0.05]]
    with pytest.raises(InputError, match="not the unit of annual_target; convert its values"):
        load_spec(jacket(tmp_path, rows))


def test_a_currency_may_head_a_cost_but_two_get_a_warning(county):
    spec, said = county("name,Repair cost (€),Inspection cost [€]\nAsh,90,2")
    assert spec.components[0].repair_cost == 90 and not said
    assert "costs in $ and €" in county("name,Repair cost (€),Inspection cost ($)\nAsh,90,2")[1]


@pytest.mark.parametrize("day", ["2105-01-01", "2038-05-01", "9999-12-31"])
def test_an_installation_after_the_end_of_service(tmp_path, day):
    cause = f"installed {day} lies after the end of service"
    with pytest.raises(InputError, match=f"row 2: {cause}"):
        load_spec(jacket(tmp_path, [[*HEADER, "installed"], [*FIRST, day]]))
    data = load_spec(jacket(tmp_path, [[*HEADER, "installed"], [*FIRST, "2038-04-30"]])).as_data()
    data["components"][0]["installed"] = day
    spec, said = loaded(data)
    assert cause in said and spec.installed_years()[0] >= 30


def test_an_installation_may_be_a_month_with_a_point(county):
    assert county("name,installed\nAsh,08.1935")[0].components[0].installed == date(1935, 8, 1)


def with_members(tmp_path, *members):
    rows = [[f"W{n}", member, 45, 20, 1.6] for n, member in enumerate(members)]
    return loaded(jacket(tmp_path, [HEADER, *rows]))


@pytest.mark.parametrize("mark", ['"', "〃", "''", "\u201d", '-"-', "Ditto", "do.", "同上"])
def test_a_ditto_mark_is_refused(tmp_path, mark):
    with pytest.raises(InputError, match="row 3: member is a ditto mark"):
        with_members(tmp_path, "D1", mark)


def test_a_zero_joins_welds_only_among_numbered_members(tmp_path):
    with pytest.raises(InputError, match="row 3: member '0' would join 2 components"):
        with_members(tmp_path, "D1", 0, 0)
    spec, said = with_members(tmp_path, 1, 0, 0)
    assert [each.member for each in spec.components] == ["1", "0", "0"]
    assert "rows 3, 4: member '0' counts as one member" in said


@pytest.mark.parametrize("mark", ["??", "---", "/", "FALSE"])
def test_a_placeholder_is_no_member(tmp_path, mark):
    spec, said = with_members(tmp_path, mark, mark)
    assert not spec.components[0].member and "it is a member by itself" in said
