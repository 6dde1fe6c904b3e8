"""What users are told about specs that are invalid, or valid but plainly mistaken."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from structures import edited, rated

from imp_gym import InputError, Model, load_spec, preset
from imp_gym.deterioration.paris import closed_form
from imp_gym.spec.presets import FILES


def changed(data, path, value):
    *way, last = path.split(".") if isinstance(path, str) else path
    part = data
    for step in way:
        part = part[step]
    part[last] = value
    return data


def warnings_of(build, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        build(*arguments)
    return [str(each.message) for each in caught]


def test_merges_may_be_chained(tmp_path):
    links = [
        f"- {{name: {n}, detection: &d{n} {{<<: [*d{n - 1}, *d{n - 1}], mean_mm: {n}}}}}"
        for n in range(2, 41)
    ]
    data = edited("k_out_of_n")
    del data["components"], data["inspection"]
    first = "- {name: 1, detection: &d1 {model: exponential, mean_mm: 1}}"
    last = "inspection: {detection: {<<: *d40, when_failed: 1}}"
    text = "\n".join([yaml.safe_dump(data), "components:", first, *links, last])
    (tmp_path / "s.yaml").write_text(text)
    spec = load_spec(tmp_path / "s.yaml")
    assert [part.detection.mean_mm for part in spec.components] == list(range(1, 41))
    assert (spec.inspection.detection.mean_mm, spec.inspection.detection.when_failed) == (40, 1)
    (tmp_path / "s.yaml").write_text(text.replace("mean_mm: 7}", "mean_mm: 7, mean_mm: 8}"))
    with pytest.raises(InputError, match="'mean_mm' is given twice"):
        load_spec(tmp_path / "s.yaml")


@pytest.mark.parametrize("name", FILES)
def test_no_preset_is_warned_of(name):
    assert not warnings_of(load_spec, FILES[name])


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("deterioration.weld.ln_c", -15.3, "first year; .*units.*log10 C.*-35.2"),
        ("deterioration.weld.ln_c", -23.1, "first year; .*other units"),
        ("deterioration.weld.ln_c", -42.1, "other units"),
        ("deterioration.weld.stress_mpa", 70_000, "first year; stress_mpa .*kPa"),
        ("deterioration.weld.stress_mpa", 0.07, "stress_mpa .*GPa"),
        ("deterioration.weld.stress_mpa", 400, "first year; check the units"),
        ("deterioration.weld.cycles_per_year", 1e9, "first year; cycles_per_year"),
        ("deterioration.weld.cycles_per_year", 1e3, "nothing is likely to fail.*cycles_per_year"),
        ("deterioration.weld.critical_depth_mm", 0.02, "critical_depth_mm .*in metres"),
        ("deterioration.weld.critical_depth_mm", 20_000, "critical_depth_mm .*micrometres"),
        ("deterioration.weld.initial_depth_mm", exponential(1e-3), "initial_depth_mm .*in metres"),
        ("deterioration.weld.initial_depth_mm", exponential(110), "initial_depth_mm .*micrometres"),
        ("inspection.detection.mean_mm", 0.008, "inspection.detection.mean_mm .*in metres"),
        ("inspection.detection.mean_mm", 8000, "mean_mm .*micrometres"),
        ("inspection.sizing_error_mm", 100, "sizing_error_mm .*micrometres"),
        ("system.load_kn", 70_000, "system.load_kn: .*collapses the intact.*units"),
        ("system.load_kn", 0.07, "system.load_kn: .*units"),
        ("discount", 0.05, "interest rate, write 0.9524"),
        ("costs.failure", 10, "different units of money"),
    ],
)
def test_a_slip_of_the_unit_is_named(path, value, cause):
    data = edited("zayas" if path.startswith("system") else "k_out_of_n")
    [said] = warnings_of(load_spec, changed(data, path, value))
    assert re.search(cause, said)


def test_a_calibrated_model_is_judged_by_its_design():
    calibration = {"fit": "stress", "design_factor": 3, "sn_curve": {"log_k": 12.48}}
    data = edited("k_out_of_n")
    data["deterioration"]["weld"] |= {
        "stress_mpa": 5000,
        "weibull_shape": 1,
        "calibration": calibration,
    }
    data["design_life_years"] = 30
    assert not warnings_of(load_spec, data)
    calibration["design_factor"] = 0.003
    assert "design_factor" in warnings_of(load_spec, data)[0]


@pytest.mark.parametrize("name", ["k_out_of_n", "jacket", "wind_farm"])
def test_the_median_life_is_that_of_the_growth_law(name):
    from imp_gym.deterioration.paris.mistakes import median_life_years

    model = next(iter(load_spec(FILES[name]).deterioration.values()))
    growth = closed_form.growth(model, {"stress": np.zeros(1)})
    depth = closed_form.depth_after(
        model.initial_depth_mm.at_score(0), *growth, median_life_years(model)
    )
    assert depth == pytest.approx(model.critical_depth_mm)


WORSENS = [[0.9, 0.1, 0], [0, 0.9, 0.1], [0, 0, 1]]
REVERSED = np.flip(WORSENS).tolist()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"initial": [0, 0, 1], "matrices": REVERSED}, "starts failed and then heals.*order"),
        ({"matrices": REVERSED}, "heal unaided and never worsen.*order"),
        ({"matrices": [WORSENS, [WORSENS[0], [0.2, 0.7, 0.1], WORSENS[2]]]}, r"2 heals.*\[2\]"),
        ({"after_repair": [0, 0, 1]}, "after_repair .*order"),
        ({"matrices": [[0.1, 0.3, 0.6], [0, 0.1, 0.9], [0, 0, 1]]}, "almost sure.*longer period"),
    ],
)
def test_mistaken_states_are_named_once(changes, cause):
    model = {"model": "markov", "initial": [1, 0, 0], "matrices": WORSENS} | changes
    data = rated(deterioration={"coat": model})
    [said] = warnings_of(lambda: Model(preset("custom", spec=data)))
    assert re.search(f"deterioration.coat: .*{cause}", said)


def test_a_reversed_detection_table_is_named():
    data = changed(rated(), "inspection.detection.by_state", [1, 0.8, 0.05])
    assert re.search("by_state: .*order", warnings_of(load_spec, data)[0])


def test_a_command_warns_of_a_mistaken_spec(cli):
    Path("s.yaml").write_text(yaml.safe_dump(rated(discount=0.05)))
    with pytest.warns(UserWarning, match="interest rate") as caught:
        cli("evaluate", "env=custom", "env.spec=s.yaml", "agent=do_nothing", "episodes=2", "out=a")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (
            "system.members",
            {n: [n] for n in range(17)},
            "members: has 17 entries, over the limit of 16",
        ),
        ("components", [], "components: needs 1 or more entries, but has 0"),
        ("components", 3, "components: must be a list"),
        ("components", [{"name": ""}], r"components\[1\].name: must not be empty"),
        ("components", [{"name": "a", "position": [1]}], r"position\[2\]: is missing"),
        ("costs", None, "costs: must be 'key: value' pairs, got nothing"),
        ("deterioration", {"": {}}, "its name must not be empty"),
        ("horizon_years", 2.5, "horizon_years: must be a whole number, got 2.5"),
        ("horizon_years", "30 years", "without a unit"),
        ("risk", "anual", "risk: must be .*did you mean 'annual'"),
    ],
)
def test_an_invalid_value_is_told_in_plain_words(path, value, message):
    with pytest.raises(InputError, match=message):
        load_spec(changed(rated(), path, value))


def paths_in(data, way=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data[:2]):
        yield (*way, key)
        if isinstance(value, dict | list):
            yield from paths_in(value, (*way, key))


RAW = re.compile(r"should|Field required|valid |instance of|Value error|function-|\[key\]|<\w+>")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["bridge_deck", "tubular_joint_fad"])
@given(
    value=st.sampled_from([None, "x" * 300, "", -1, 0.5, 1e300, np.nan, True, [], [[]], {}, {1: 2}])
)
def test_no_value_anywhere_brings_out_pydantics_words(name, value):
    spec = load_spec(FILES[name])
    for path in paths_in(spec.as_data()):
        try:
            load_spec(changed(spec.as_data(), path, value))
        except InputError as error:
            assert not RAW.search(str(error)), path
