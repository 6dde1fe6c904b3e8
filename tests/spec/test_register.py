"""Registers: what each column gives its component, and what is refused."""

from datetime import date

import gymnasium
import numpy as np
import pytest
from openpyxl import Workbook
from registers import RECORDS, WELDS, jacket, write
from structures import rated

from imp_gym import Filter, History, InputError, Model, load_spec, read_records
from imp_gym.inference.continuous import ContinuousRisk
from imp_gym.simulator import HiddenStructures

HEADER, FIRST = WELDS[0], WELDS[1]


def test_every_column_reaches_its_component(tmp_path):
    header = ["Name", "Member", "Fatigue life (years)", "Wall thickness (mm)", "RSR", "S-N curve"]
    header += [
        "Annual target",
        "Methods",
        "MPI cost",
        "cost weld",
        "Date of installation",
        "X",
        "Y",
    ]
    full = [
        "A-1",
        "A",
        "30,5",
        "2 cm",
        "1,6",
        "t",
        "1,0E-04",
        "fmd + MPI",
        18,
        350,
        "25.06.2012",
        1,
        2,
    ]
    rows = [["Register of welds"], [*header, "remark"], [*full, "old"], ["A-2", "A", 90]]
    spec = jacket(tmp_path, sn_curves={"T": {"log_k": 12.5}})
    write(spec["components"], rows, delimiter=";", encoding="utf-16")
    with pytest.warns(UserWarning, match="unused") as unused:
        loaded = load_spec(spec)
    assert [str(w.message).count("remark") + str(w.message).count("Register") for w in unused] == [
        1,
        1,
    ]
    first, second = loaded.components
    assert first.model_dump(exclude_defaults=True) == {
        "name": "A-1",
        "member": "A",
        "rsr": 1.6,
        "fatigue_life_years": 30.5,
        "thickness_mm": 20,
        "sn_curve": "T",
        "installed": date(2012, 6, 25),
        "inspections": {"FMD": None, "MPI": 18},
        "repairs": {"weld": 350},
        "annual_target": 1e-4,
        "position": (1, 2),
    }
    own, usual = map(loaded.deterioration_of, (first, second))
    assert (own.calibration.sn_curve.log_k, usual.calibration.sn_curve.log_k) == (12.5, 12.18)
    assert (own.critical_depth_mm, usual.critical_depth_mm) == (20, 25)
    assert load_spec(loaded.as_data()) == loaded


def test_a_workbook_gives_names_as_it_shows_them(tmp_path):
    book = Workbook()
    for row in (["Name", "Jacket"], HEADER, [1.1, 7, 30, 20, 1.6], [1.2, 7, 40, 20, 1.6]):
        book.active.append(row)
    book.active["A3"].number_format = "0.00"
    book.save(tmp_path / "welds.xlsx")
    with pytest.warns(UserWarning, match="above the header"):
        spec = load_spec(jacket(tmp_path, components=str(tmp_path / "welds.xlsx")))
    assert spec.component_names == ["1.10", "1.2"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([HEADER], "has no components"),
        ([HEADER, FIRST, FIRST], "row 3: the name 'A-1' is that of row 2"),
        ([HEADER, ["", "A", 30, 20, 1.6]], "row 2: name is empty"),
        ([HEADER, ["A-1", "A", "long", 20, 1.6]], "row 2: fatigue_life_years 'long' is not a"),
        ([HEADER, ["A-1", "A", -3, 20, 1.6]], "row 2: fatigue_life_years: must be greater"),
        ([HEADER, ["A-1", "A", "", 20, 1.6]], "'A-1' needs fatigue_life_years"),
        ([HEADER, ["A-1", "A", 30, 20, ""]], "'A-1' needs an rsr"),
        ([HEADER, ["A-1", "A", 30, 20, 2.6]], "above the system's intact_rsr"),
        ([HEADER, FIRST, ["A-2", "A", 30, 20, 1.7]], "member 'A' has the rsr 1.6 at 'A-1' and 1.7"),
        (
            [[*HEADER, "methods"], [*FIRST, "MPX"]],
            "methods 'MPX' is not under .*did you mean 'MPI'",
        ),
        ([[*HEADER, "methods", "FMD cost"], [*FIRST, "MPI", 3]], "cost for 'FMD', which is not"),
        ([[*HEADER, "sn_curve"], [*FIRST, "F3"]], "'F3' is not under 'sn_curves'"),
        ([[*HEADER, "installed"], [*FIRST, "03/04/2012"]], "day or month first"),
        ([[*HEADER, "installed"], [*FIRST, "2001-01-01"]], "before the start of service"),
        ([HEADER, FIRST, ["name", "rsr"], ["A", 1.6]], "row 4: stands under other columns"),
        ([["weld", "member"], ["A-1", "A"]], "no header row with the columns name"),
    ],
)
def test_a_faulty_register_is_refused_with_its_cause(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        load_spec(jacket(tmp_path, rows))


def test_a_column_that_resembles_ours_is_listed_with_a_hint(tmp_path):
    rows = [["name", "fatigue_life_years", "rsr", "Thickness"], ["A-1", 30, 1.6, 20]]
    with pytest.warns(UserWarning, match="if it is meant as 'thickness_mm'"):
        load_spec(jacket(tmp_path, rows))


def test_a_member_in_a_record_stands_for_all_its_welds(tmp_path):
    model = Model(jacket(tmp_path))
    by_weld = [["2015-06-01", name, "inspect", "none", "", "FMD"] for name in ("A-1", "A-2")]
    expected = read_records(write(tmp_path / "a.csv", [RECORDS, *by_weld]), model)
    found = read_records(
        write(tmp_path / "b.csv", [RECORDS, ["2015-06-01", "a", *by_weld[0][2:]]]), model
    )
    assert found.actions[-1].tolist() == [1, 1, 0]
    np.testing.assert_array_equal(found.outcomes, expected.outcomes)
    with pytest.warns(UserWarning, match="counts for all 2 components of member 'A'"):
        read_records(
            write(tmp_path / "c.csv", [RECORDS, [9, "A", "inspect", "detected", "", "FMD"]]), model
        )
    with pytest.raises(InputError, match="name its component"):
        read_records(
            write(tmp_path / "d.csv", [RECORDS, [9, "A", "inspect", "detected", 3, "MPI"]]), model
        )


def test_nothing_happens_to_a_component_before_it_is_installed(tmp_path):
    parts = [{"name": "old"}, {"name": "new", "installed": "2003-01-01"}]
    spec = rated(start=2000, components=parts, system={"type": "series"})
    spec["deterioration"]["wear"]["initial"] = [0.6, 0.4, 0]
    env = gymnasium.make("imp_gym/Custom-v0", spec=spec).unwrapped
    env.reset(seed=0)
    assert env.action_masks().tolist() == [True] * 4 + [False] * 2
    infos = [env.step(np.array([0, 2 * (year < 3)]))[4] for year in range(6)]
    failure = np.array([info["component_failure_probability"] for info in infos])
    assert failure[:, 1] == pytest.approx([0, 0, 0, *failure[:3, 0]])
    assert not any(info["cost_repair"] for info in infos)
    assert Filter(spec).predict().component[1:] == pytest.approx(failure)
    assert ContinuousRisk(spec).probabilities().component[1:] == pytest.approx(failure)
    hidden = HiddenStructures(env.model, 20_000, np.random.default_rng(0))
    for _ in range(6):
        hidden.live_year(np.zeros(hidden.shape, int))
    assert hidden.failed.mean(0) == pytest.approx(failure[-1], abs=0.015)
    with pytest.raises(InputError, match="not yet installed"):
        Filter(spec, History([[0, 2]], [[-1, -1]]))
    with pytest.raises(InputError, match="before 'new' was installed"):
        read_records(write(tmp_path / "r.csv", [RECORDS, [1, "new", "inspect", "none"]]), spec)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["Total", "", 900], "'Total' seems to sum up other rows"),
        (["W9", "M9", "#N/A"], "fatigue_life_years is '#N/A'; enter a value"),
    ],
)
def test_a_sum_or_a_failed_look_up_is_no_weld(tmp_path, row, cause):
    spec = jacket(tmp_path)
    write(spec["components"], [HEADER, FIRST, row])
    with pytest.raises(InputError, match=cause):
        load_spec(spec)


def test_a_guessed_code_page_is_named(tmp_path):
    spec = jacket(tmp_path)
    write(spec["components"], [HEADER, ["Süd", *FIRST[1:]]], encoding="cp1252")
    with pytest.warns(UserWarning, match="row 2 was read as cp1252, which gives 'Süd'"):
        assert load_spec(spec).component_names == ["Süd"]
