"""Registers, calibration to a fatigue life, and the system from reserve strength ratios."""

import itertools
from datetime import date

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from registers import RECORDS, WELDS, Weld, jacket, write
from scipy import optimize, special, stats
from structures import rated

from imp_gym import Filter, History, InputError, Model, load_spec, read_records
from imp_gym.inference.continuous import ContinuousRisk
from imp_gym.inference.kinds import component_kinds
from imp_gym.reliability.system import System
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


def test_crack_growth_fails_as_often_as_the_sn_design_does(tmp_path):
    model = Model(jacket(tmp_path))
    crack = component_kinds(model.spec, model.actions)[0][0].deterioration

    def damage_a_year(scale):
        ranges = scale[:, None] * np.linspace(0.01, 120, 3000)
        weights = stats.weibull_min.pdf(np.linspace(0.01, 120, 3000), 0.8) * 120 / 3000
        return 5e6 * np.where(ranges > 94.4, ranges**3 / 10**12.18, ranges**5 / 10**16.13) @ weights

    design = optimize.brentq(lambda scale: 30 * damage_a_year(np.array([scale]))[0] - 1, 1, 99)
    spread, scores = np.sqrt(np.log(1 + 0.25**2)), np.linspace(-6, 6, 200)
    damage = 40 * damage_a_year(design * np.exp(spread * scores - spread**2 / 2)) / 10**0.4
    scatter = np.hypot(0.2 * np.log(10), np.sqrt(np.log(1 + 0.3**2)))
    by_sn = special.ndtr(np.log(damage) / scatter) @ special.softmax(-(scores**2) / 2)
    assert Weld(crack.stress_mpa.mean, 20).failed(40) == pytest.approx(by_sn, rel=0.01)


def test_a_life_extension_changes_no_past_probability(tmp_path):
    short, long = (ContinuousRisk(jacket(tmp_path, horizon_years=years)) for years in (25, 40))
    assert short.probabilities([20]).component == pytest.approx(long.probabilities([20]).component)
    spec = load_spec(jacket(tmp_path)).as_data() | {"components": [{"name": "A", "rsr": 1.6}]}
    spec["deterioration"]["weld"]["calibration"]["design_factor"] = 2
    assert Filter(spec).predict(20).component[20] == pytest.approx(
        Filter(spec | {"horizon_years": 45}).predict(20).component[20], rel=0.01
    )
    del spec["design_life_years"]
    with pytest.raises(InputError, match="design_life_years: is missing"):
        load_spec(spec)
    with pytest.warns(UserWarning, match="in format 1 it takes horizon_years"):
        load_spec(spec | {"format": 1})


def reserve_system(ratios, intact=2.3, cov=0.35):
    parts = [{"name": f"weld {n}", "rsr": ratio} for n, ratio in enumerate(ratios)]
    system = {"type": "rsr", "intact_rsr": intact, "load_cov": cov}
    return System(load_spec(rated(components=parts, system=system)))


@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([0.1, 0.35, 1.0]))
def test_the_reserve_system_equals_the_sum_over_all_sets_of_lost_members(seed, count, cov):
    random = np.random.default_rng(seed)
    ratios, p = 2.3 * random.uniform(0.4, 1, count), random.random((3, count)) ** 6
    lost = np.array(list(itertools.product((0, 1), repeat=count)))
    left = np.log(2.3) + lost @ np.log(ratios / 2.3)
    collapse = special.ndtr(-left / np.sqrt(np.log(1 + cov**2)) - stats.norm.ppf(0.99))

    def enumerated(p):
        return np.where(lost, p[:, None], 1 - p[:, None]).prod(2) @ collapse

    system = reserve_system(ratios.tolist(), cov=cov)
    assert system.failure_probability(p) == pytest.approx(
        enumerated(p), rel=0.03 if cov < 0.2 else 0.01
    )
    for i, own in enumerate(np.eye(count, dtype=bool)):
        failed, sound = (system.failure_probability(np.where(own, state, p)) for state in (1, 0))
        assert system.importance(p)[:, i] == pytest.approx(failed - sound, rel=1e-6, abs=1e-15)
        assert system.failure_probability(1.0 * own[None]) == pytest.approx(
            enumerated(1.0 * own[None]), rel=1e-5
        )


def test_hundreds_of_members_follow_the_binomial_law():
    lost = np.arange(301)
    collapse = special.ndtr(-(np.log(2.3) + lost * np.log(2.1 / 2.3)) / 0.33994 - 2.32635)
    found = reserve_system([2.1] * 300).failure_probability(np.full((1, 300), 0.005))
    assert found == pytest.approx(stats.binom.pmf(lost, 300, 0.005) @ collapse, rel=0.01)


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
