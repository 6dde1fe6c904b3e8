"""Inputs that mean more, or less, than they seem to: members, curves, and unused entries."""

import re
import warnings

import numpy as np
import pytest
from registers import jacket
from structures import rated

from imp_gym import InputError, Model, load_spec, preset
from imp_gym.inference.continuous import ContinuousRisk
from imp_gym.reliability.system import System
from imp_gym.spec.comparison import spec_difference
from imp_gym.spec.presets import FILES

CURVE = {"log_k": 12.164, "knee_mpa": 52.63, "log_k_below_knee": 15.606, "slope_below_knee": 5}


@pytest.fixture
def weld(tmp_path):
    """One weld, with changes to its deterioration model."""

    def spec(fit="stress", curve=CURVE, **changes):
        data = jacket(tmp_path, components=[{"name": "A", "rsr": 1.6, "fatigue_life_years": 60}])
        data["deterioration"]["weld"] |= {"calibration": {"fit": fit, "sn_curve": curve}} | changes
        return data

    return spec


def warnings_of(source):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load_spec(source)
    return "\n".join(str(each.message) for each in caught)


def of_members(members, system):
    parts = [{"name": name, "member": member} for name, member in zip("abc", members, strict=True)]
    return rated(components=parts, system=system)


def expected_failures(source, p):
    return System(load_spec(source)).expected_failures(np.array([p]))[0]


@pytest.mark.parametrize(
    "listed", [None, ["a", "c", "b"], ["a", {"type": "series", "of": ["c"]}, "b"]]
)
def test_a_member_in_a_sum_is_lost_once(listed):
    spec = of_members(["T1", "T1", None], {"type": "sum", "of": listed})
    assert not warnings_of(spec)
    assert expected_failures(spec, [0.5, 0.5, 0.1]) == pytest.approx(0.75 + 0.1)


@pytest.mark.parametrize(
    "system",
    [
        {"type": "parallel"},
        {"type": "k_out_of_n", "k": 2},
        {"type": "sum", "of": ["a", {"type": "series", "of": ["b", "c"]}]},
        {"type": "series", "of": [{"type": "parallel", "of": ["a", "b"]}, "c"]},
        {"type": "capacity", "members": {"x": ["a"], "y": ["b", "c"]}}
        | {"capacities_kn": [9, 5, 5, 0], "load_kn": 4},
    ],
)
def test_a_group_that_splits_a_member_is_warned_of(system):
    assert "the components of the member 'T1'" in warnings_of(
        of_members(["T1", "T1", "T2"], system)
    )


def test_a_member_that_is_kept_together_is_not_warned_of():
    system = {"type": "parallel", "of": [{"type": "series", "of": ["a", "b"]}, "c"]}
    assert not warnings_of(of_members(["T1", "T1", "T2"], system))


@pytest.mark.filterwarnings("ignore:the members")
@pytest.mark.parametrize("other", ["leg d1", "Leg  D1", "Leg \uff24\uff11"])
def test_a_members_letter_case_does_not_make_it_two(other):
    system = {"type": "rsr", "intact_rsr": 2.3, "load_cov": 0.35, "member_rsr": 1.6}
    typed, meant = (of_members(["Leg D1", name, "D2"], system) for name in (other, "Leg D1"))
    assert f"'Leg D1', '{other}' count as one" in warnings_of(typed)
    assert expected_failures(typed, [1, 1, 0]) == expected_failures(meant, [1, 1, 0])


def test_names_that_are_nearly_alike_are_warned_of():
    series = {"type": "series"}
    assert "'D1', 'D-01' count as different" in warnings_of(
        of_members(["D1", "D-01", "D2"], series)
    )
    assert not warnings_of(of_members(["1-11", "11-1", "1.1"], series))
    assert "listed twice" in warnings_of(rated(2, components=[{"name": "W1"}, {"name": "w1"}]))


def test_members_with_different_ratios_stay_apart():
    parts = [{"name": "a", "member": "A", "rsr": 1.6}, {"name": "b", "member": "a", "rsr": 1.9}]
    system = {"type": "rsr", "intact_rsr": 2.3, "load_cov": 0.35}
    assert "'A', 'a' count as different" in warnings_of(rated(components=parts, system=system))


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        ({"knee_mpa": 7}, "knee_mpa: the two branches do not meet at 7 MPa.* cross at 52.6 MPa"),
        ({"knee_mpa": 1e7}, "do not meet"),
        ({"log_k_below_knee": 16.13}, "do not meet"),
        ({"log_k": 15.606, "slope": 5, "log_k_below_knee": 12.164, "slope_below_knee": 3}, "swap"),
        ({"log_k": 28.0}, "log_k of 28 .* far from steel's"),
    ],
)
def test_a_slip_in_an_sn_curve_is_named(weld, slip, cause):
    assert not warnings_of(weld())
    assert re.search(f"calibration.sn_curve.*{cause}", warnings_of(weld(curve=CURVE | slip)))
    assert re.search(
        f"sn_curves.D.*{cause}", warnings_of(weld() | {"sn_curves": {"D": CURVE | slip}})
    )


@pytest.mark.parametrize("key", ["log_k", "log_k_below_knee"])
def test_k_in_place_of_its_logarithm_is_refused(weld, key):
    with pytest.raises(InputError, match=f"{key}: must be log10 of K.* write 12.164"):
        load_spec(weld(curve=CURVE | {key: 1.46e12}))


@pytest.mark.filterwarnings("ignore:.*far from steel's")
@pytest.mark.parametrize("curve", [{"log_k": 60}, {"log_k": -40}, {"log_k": 12, "slope": 300}])
def test_a_curve_that_no_stress_uses_up_is_refused_in_plain_words(weld, curve):
    with pytest.raises(InputError, match=r"no stress uses up the sn_curve \(log_k"):
        ContinuousRisk(weld(curve=curve))


@pytest.mark.parametrize("fit", ["stress", "growth"])
@pytest.mark.parametrize(
    "change",
    [
        {"geometry_factor": 1.15},
        {"stress_mpa": {"distribution": "lognormal", "mean": 11.5, "cov": 0.25}},
        {"ln_c": {"distribution": "normal", "mean": -28.6, "sd": 0.5}},
        {"cycles_per_year": 6e6},
    ],
    ids=lambda change: next(iter(change)),
)
def test_the_inputs_that_a_calibration_cancels_are_named(weld, fit, change):
    given, changed = (
        ContinuousRisk(spec).probabilities([40]).component
        for spec in (weld(fit), weld(fit, **change))
    )
    assert changed == pytest.approx(given, rel=0.03)
    [sentence] = load_spec(weld(fit)).overridden_inputs()
    assert next(iter(change)) in sentence
    assert sentence.endswith("shorten fatigue_life_years")


def test_the_height_of_a_curve_with_one_slope_is_cancelled_too(weld):
    low, high = (weld(curve={"log_k": log_k}) for log_k in (11.5, 12.5))
    first, second = (ContinuousRisk(spec).probabilities([20]).component for spec in (low, high))
    assert first == pytest.approx(second)
    assert "log_k" in load_spec(low).overridden_inputs()[-1]
    assert preset("k_out_of_n").overridden_inputs() == []


def test_a_model_that_no_component_uses_changes_nothing(weld):
    spec = weld() | {"sn_curves": {"spare": CURVE}}
    spec["deterioration"] |= rated()["deterioration"]
    spec["components"][0]["deterioration"] = "weld"
    with pytest.warns(UserWarning) as caught:
        assert Model(spec).spec.filter == "static"
    assert [str(each.message) for each in caught] == [
        "unused: deterioration.wear, which no component names",
        "unused: sn_curves.spare, which no component names",
    ]


def test_specs_differ_by_their_years_of_installation():
    def spec(start, installed):
        parts = [{"name": "old"}, {"name": "new", "installed": installed}]
        return load_spec(rated(2, start=start, components=parts))

    assert spec_difference(spec(2000, 2003), spec(2002, 2003)) == (
        "components[2].installed is in year 3 of service there and in year 1 of service here"
    )
    assert spec_difference(spec(2000, 2003), spec(2002, 2005)) is None
    assert spec_difference(spec(2000, None), spec(2002, None)) is None


@pytest.mark.parametrize("name", ["zayas_v1", "tubular_joint_2d", "imprl_5", "rated_bridge"])
def test_a_preset_may_go_by_the_name_of_its_file(name):
    assert preset(name) == load_spec(FILES[name])


def test_the_second_frame_takes_the_first_ones_keywords():
    assert preset("zayas_v1", rho=0) == preset("zayas", version=1, rho=0)
