"""The protocol of a law, and what a spec may say of corrosion and of sampled paths."""

import ast
import json
import pickle
import warnings

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from sampled_walls import corrosion, gamma_paths, lognormal, walls
from scipy import stats
from structures import ROOT, rated, welds

from imp_gym import Filter, InputError, load_spec, sample_paths
from imp_gym.deterioration.damage import DamageLaw
from imp_gym.deterioration.law import LAWS
from imp_gym.inference.continuous import ContinuousRisk, Finding, Repairing
from imp_gym.spec.comparison import spec_difference

TABLE = [[0, 0.5, 1, 3.5], [0, 0.25, 0.5, 0.75]]
#: The laws themselves, and the filter that is the fast path of one.
MAY_NAME_A_LAW = ("imp_gym/deterioration/", "imp_gym/inference/static/", "imp_gym/kernels/static")


def paths(**changes):
    law = {"model": "paths", "damage_mm": TABLE, "critical_depth_mm": 3, "thickness_mm": 12}
    return walls(law | changes, horizon_years=3)


def test_no_other_module_names_a_law():
    names = {*LAWS, *(law.__name__ for law in LAWS.values())}
    for path in [*ROOT.glob("imp_gym/**/*.py"), *ROOT.glob("agents/**/*.py")]:
        if not path.relative_to(ROOT).as_posix().startswith(MAY_NAME_A_LAW):
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            used = {node.name for node in nodes if isinstance(node, ast.alias)}
            for compared in (node for node in nodes if isinstance(node, ast.Compare)):
                used |= {n.value for n in ast.walk(compared) if isinstance(n, ast.Constant)}
            assert not used & names, path


def test_the_protocol_alone_gives_what_the_closed_form_of_paris_law_does(monkeypatch):
    spec = welds()
    events = {0: [Finding(6.5, 3, 0), Finding(9.2, 3, 1, 2.0)], 1: [Repairing(3.3, 4)]}
    fast = ContinuousRisk(spec, events).probabilities([10, 12]).component
    monkeypatch.setattr(LAWS["paris"], "conditional", DamageLaw.conditional)
    general = ContinuousRisk(spec, events).probabilities([10, 12]).component
    assert fast.max() > 1e-3
    np.testing.assert_allclose(general, fast, rtol=0.01, atol=1e-7)


@given(
    st.floats(0.03, 0.3),
    st.floats(0.1, 0.8),
    st.floats(0, 9),
    st.floats(0.5, 1.5),
    st.floats(10, 30),
)
def test_corrosion_has_its_closed_form(mean, cov, coating, exponent, time):
    law = corrosion(
        rate_mm_per_year=lognormal(mean, cov), coating_life_years=coating, exponent=exponent
    )
    log_sd = np.sqrt(np.log1p(cov**2))
    expected = stats.lognorm.sf(
        3 / (time - coating) ** exponent, log_sd, scale=mean / np.hypot(1, cov)
    )
    found = ContinuousRisk(walls(law, 1, 0)).probabilities([time]).system[0]
    assert found == pytest.approx(expected, rel=0.01, abs=1e-9)


def test_a_sampled_gamma_process_meets_its_closed_form():
    def gamma_process(random, count, ages):
        return random.gamma(0.8, 0.1, (count, len(ages))).cumsum(1) * (ages > 0)

    law = sample_paths(gamma_process, 20_000, 30, critical_depth_mm=3, thickness_mm=12)
    found = Filter(walls(law, 1, 0)).predict().system[[25, 30]]
    expected = stats.gamma.sf(3, 0.8 * np.array([26, 31]), scale=0.1)
    assert (np.abs(found - expected) < 4 * np.sqrt(expected / 20_000)).all()
    assert law == sample_paths(gamma_process, 20_000, 30, 3, thickness_mm=12)
    assert law != sample_paths(gamma_process, 20_000, 30, 3, thickness_mm=12, seed=1)


def test_a_sampled_function_may_give_weights_and_unstable_cracks():
    table = [[0, 1, np.inf, np.inf], [0, 0, 0, 1]]
    law = sample_paths(lambda *_: (table, [1, 3]), 2, 3, 3, thickness_mm=12)
    assert Filter(walls(law, 1, 0, horizon_years=3)).predict().system.tolist() == [0, 0, 0.25, 0.25]
    with pytest.raises(InputError, match=r"shape \(5, 4\), got \(2, 4\)"):
        sample_paths(lambda *_: table, 5, 3, 3)


@pytest.mark.parametrize("count", [100, 4000])
def test_a_stored_spec_holds_the_whole_table(count):
    spec = load_spec(walls(gamma_paths(count, weighted=True)))
    for stored in (json.loads(json.dumps(spec.as_data())), pickle.loads(pickle.dumps(spec))):
        assert load_spec(stored) == spec
    other = load_spec(
        walls(gamma_paths(count, weighted=True, damage_mm=gamma_paths(count)["damage_mm"]))
    )
    assert len(spec_difference(spec, other)) < 100


@pytest.mark.parametrize(
    "text",
    [
        "0,0.5,1,3.5\n0,0.25,0.5,0.75",
        "\ufeff0;0,5;1;3,5;\r\n\r\n0;0,25;0,5;0,75;\r\n;;;;",
        "# from a simulation\n0e0 5e-1 1.0  3.5\n0 .25 .5 .75\n",
        '"0","0,5","1","3,5"\n"0","0,25","0,5","0,75"',
        "age 0\tage 1\tage 2\tage 3\n0\t0.5\t1\t3.5\n0\t0.25\t0.5\t0.75",
    ],
)
def test_paths_are_read_from_beside_the_spec(tmp_path, text):
    (tmp_path / "paths.csv").write_text(text, encoding="utf-8", newline="")
    (tmp_path / "weights.csv").write_text("0,25\n0,75" if ";" in text else "0.25\n0.75")
    (tmp_path / "spec.yaml").write_text(
        yaml.safe_dump(paths(damage_mm="paths.csv", weights="weights.csv"))
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert load_spec(tmp_path / "spec.yaml") == load_spec(paths(weights=[0.25, 0.75]))
    assert ["is a header" in str(each.message) for each in caught] == [True] * text.startswith(
        "age"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2,3\n0,1,2", "unequal lengths: row 2 has 3 numbers"),
        ("0,1,2,3\n0,,2,3", "row 2, column 2: is empty"),
        ("A,0,1,2,3", "row 1, column 1: is 'A'"),
        ("0,1,nan,3", "row 1 has a value that is no finite number"),
        ("age 0,age 5,age 10\n0,1,4", "column 2 is headed 'age 5'"),
        ("", "holds no numbers"),
        ("PK\x03\x04", "save the table as CSV"),
    ],
)
def test_a_bad_file_of_paths_is_refused_by_its_row(tmp_path, text, message):
    (tmp_path / "paths.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        load_spec(paths(damage_mm=str(tmp_path / "paths.csv")))


def with_method(spec, **method):
    return spec | {"inspections": {"UT": {"cost": 1, "thickness_error_mm": 0.3} | method}}


def with_repair(spec, **repair):
    return spec | {"repairs": {"fix": {"cost": 1} | repair}}


def with_component(spec, **own):
    return spec | {"components": [{"name": "P", **own}]}


FMD = welds()["inspections"]["FMD"]
RENEWED = with_repair(walls(rho=0))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (paths(damage_mm=[[0, 1, 2, 3], [0, 2, 1.5, 3]]), "path 2 falls from 2 at age 1 to 1.5"),
        (
            paths(damage_mm=[[0, 1, 2, 3], [0, 1, 2]]),
            "damage_mm: has rows of unequal lengths: row 2",
        ),
        (paths(damage_mm=[[-1, 1, 2, 3]]), "path 1 is negative at age 0"),
        (paths(damage_mm=[0, 1, 2, 3]), "damage_mm: must be a table"),
        (paths(damage_mm=[[0, 1, 4]]), "damage_mm ends at age 2, before horizon_years"),
        (paths(damage_mm="nowhere.csv"), "nowhere.csv"),
        (paths(weights=[1]), "weights has 1 for 2 paths"),
        (paths(weights=[1, -1]), "weights must not be negative"),
        (paths(thickness_mm=None), "has no thickness_mm"),
        (with_component(paths(), critical_loss_mm=5), "critical_loss_mm is beyond the paths"),
        (with_repair(paths(), effect="same_rate"), "'model: paths' takes renew, perfect"),
        (walls(corrosion(critical_loss_mm=13)), "critical loss of 13 mm is more than thickness_mm"),
        (with_component(walls(), thickness_mm=2), "'P': the critical loss of 3 mm is more"),
        (with_component(walls(), fatigue_life_years=20), "does not go with 'model: corrosion'"),
        (walls(corrosion(rate_mm_per_year=0)), "rate_mm_per_year must be positive"),
        (walls(corrosion(rate_mm_per_year=0.1)), "correlation.rate: no component has such"),
        (walls(correlation={"stress": 0.5}), "these can be correlated: rate"),
        (welds(correlation={"rate": 0.5}, filter="static"), "correlation.rate: no component has"),
        (with_repair(walls(filter="chain")), "correlation.rate needs 'filter: static'"),
        (with_repair(RENEWED | {"filter": "chain"}, effect="same_rate"), "needs 'filter: static'"),
        (rated(correlation={"initial": 0.5}, repair="same_rate"), "needs corrosion"),
        (with_repair(walls(), effect="new_crack"), "takes renew, same_rate, perfect"),
        (with_repair(walls(), effect="same_rate", success=0.9), "needs a success of 1"),
        (
            with_repair(welds(filter="static", inspections={"FMD": FMD}), effect="same_rate"),
            "takes renew, new_crack, imperfect, perfect",
        ),
        (with_method(walls(), measures_size=True), "measures_size needs a detection"),
        (with_method(walls(), immediate_repair=True), "immediate_repair needs a detection"),
        (with_method(walls(), sizing_error_mm=1), "sizing_error_mm needs a detection"),
        (with_method(welds()), "has no thickness_mm of a wall that thins"),
        (rated(inspection={"thickness_error_mm": 0.3}), "ratings have no thickness"),
    ],
)
def test_what_cannot_be_served_is_refused_by_name(spec, message):
    with pytest.raises(InputError, match=message):
        load_spec(spec)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (walls(corrosion(rate_mm_per_year=lognormal(100, 0.5))), "is it in micrometres"),
        (paths(damage_mm=[[0, 1, 2, 3], [0, 1, 2, 4]]), "is it a header"),
        (paths(critical_depth_mm=4), "no path reaches critical_depth_mm"),
        (paths() | {"limits": {"component_annual_failure_probability": 0.01}}, "cannot resolve"),
    ],
)
def test_a_likely_mistake_gets_a_warning(spec, message):
    with pytest.warns(UserWarning, match=message):
        load_spec(spec)


def test_the_short_form_of_a_corroding_structure_keeps_the_rate_too():
    spec = {key: value for key, value in walls().items() if key not in ("inspections", "repairs")}
    spec["costs"] |= {"inspection": 1, "repair": 10}
    beliefs = Filter(spec | {"inspection": {"thickness_error_mm": 0.3}})
    assert (beliefs.model.spec.format, beliefs.model.spec.filter) == (2, "static")
    before = beliefs.predict().component[-1]
    for year in range(15):
        beliefs.update(*([[1, 0, 0], [0, -1, -1], [10, 0, 0]] if year == 14 else [[0, 0, 0]]))
    assert (beliefs.predict().component[-1] > 1.5 * before).all()
