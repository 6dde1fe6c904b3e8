import csv
import json
import math
import subprocess
import sys

import numpy as np
import pytest
import yaml

from imp_gym.errors import InputError
from imp_gym.reliability.pushover import analysis, build_capacity_table, push_over
from imp_gym.reliability.pushover.table import minimum_over_subsets
from imp_gym.reliability.pushover.topology import load_bearing_members
from imp_gym.spec.base import validated
from imp_gym.spec.capacity_table import read_capacities
from imp_gym.spec.frame import SHIPPED_FRAMES, Frame, load_frame

pytest.importorskip("opensees")

YIELD_KPA, MODULUS_KPA = 250e3, 200e6
OUTER_M, INNER_M = 0.200, 0.180
AREA = math.pi / 4 * (OUTER_M**2 - INNER_M**2)
INERTIA = math.pi / 64 * (OUTER_M**4 - INNER_M**4)
PLASTIC_MOMENT = YIELD_KPA * (OUTER_M**3 - INNER_M**3) / 6
HEIGHT = 3.0


def tubes():
    steel = {"yield_strength_mpa": 250, "youngs_modulus_gpa": 200, "hardening_ratio": 1e-4}
    tube = {"outer_diameter_mm": 200, "wall_thickness_mm": 10, "material": "steel"}
    return {"materials": {"steel": steel}, "sections": {"tube": tube}}


def portal(support="fixed", braces=()):
    """Two columns and a beam, with as many removable diagonals as are named."""
    members = {
        "left": {"nodes": ["A", "B"], "section": "tube", "kind": "beam"},
        "top": {"nodes": ["B", "C"], "section": "tube", "kind": "beam"},
        "right": {"nodes": ["D", "C"], "section": "tube", "kind": "beam"},
    }
    for index, name in enumerate(braces):
        ends = ["B", "D"] if index % 2 else ["A", "C"]
        members[name] = {"nodes": ends, "section": "tube", "removable": True}
    return {
        **tubes(),
        "nodes": {"A": [0, 0], "B": [0, HEIGHT], "C": [4, HEIGHT], "D": [4, 0]},
        "supports": {"A": support, "D": support},
        "members": members,
        "load": {"node": "B"},
        "analysis": {"max_displacement_m": 0.2, "steps": 50},
    }


def strut(length, bow_ratio, max_displacement, direction="down"):
    return frame_of(
        {
            **tubes(),
            "nodes": {"foot": [0, 0], "head": [0, length]},
            "supports": {"foot": "pinned", "head": "roller_z"},
            "members": {"s": {"nodes": ["foot", "head"], "section": "tube", "removable": True}},
            "load": {"node": "head", "direction": direction},
            "analysis": {
                "max_displacement_m": max_displacement,
                "steps": 200,
                "bow_ratio": bow_ratio,
                "elements_per_brace": 12,
            },
        }
    )


def frame_of(data):
    return validated(Frame, data, "frame.yaml")


@pytest.mark.parametrize(("support", "hinges"), [("fixed", 4), ("pinned", 2)])
def test_portal_collapses_at_its_sway_mechanism(support, hinges):
    data = portal(support)
    data["analysis"]["max_displacement_m"] = 0.3
    result = push_over(frame_of(data))
    assert result.converged
    assert result.capacity_kn == pytest.approx(hinges * PLASTIC_MOMENT / HEIGHT, rel=0.005)


def test_slender_strut_buckles_at_the_euler_load():
    length = 20.0
    euler_kn = math.pi**2 * MODULUS_KPA * INERTIA / length**2
    result = push_over(strut(length, bow_ratio=2e-4, max_displacement=0.02))
    assert result.capacity_kn == pytest.approx(euler_kn, rel=0.012)


def test_stocky_strut_fails_just_above_first_yield():
    length, bow_ratio = 6.0, 0.002
    euler, squash = math.pi**2 * MODULUS_KPA * INERTIA / length**2, YIELD_KPA * AREA
    imperfection = bow_ratio * length * (OUTER_M / 2) * AREA / INERTIA
    mean = (squash + (1 + imperfection) * euler) / 2
    perry_robertson_kn = mean - math.sqrt(mean**2 - squash * euler)
    result = push_over(strut(length, bow_ratio, max_displacement=0.02))
    assert perry_robertson_kn < result.capacity_kn < 1.06 * perry_robertson_kn
    assert result.peak_displacement_m < result.final_displacement_m


def test_tie_yields_at_its_squash_load():
    result = push_over(strut(6.0, bow_ratio=0.002, max_displacement=0.05, direction="up"))
    assert result.capacity_kn == pytest.approx(YIELD_KPA * AREA, rel=0.005)


def test_a_mechanism_carries_nothing():
    assert push_over(strut(6.0, 0.002, 0.02), ["s"]).capacity_kn == 0
    assert push_over(frame_of(portal("pinned")), ["right"]).capacity_kn == 0
    cantilever = push_over(frame_of(portal("fixed")), ["right"])
    assert cantilever.capacity_kn == pytest.approx(PLASTIC_MOMENT / HEIGHT, rel=0.005)


def test_dangling_members_are_pruned():
    frame = load_frame("zayas")
    assert load_bearing_members(frame, "abc") == load_bearing_members(frame, "abcd")
    assert {"b", "d"} <= set(load_bearing_members(frame, "ac"))


def test_steps_of_fallback_algorithms_do_not_count(monkeypatch):
    monkeypatch.setattr(analysis, "STEP_STRATEGIES", ((("KrylovNewton",), 200, 1.0),))
    data = portal()
    data["analysis"]["max_displacement_m"] = 0.01
    result = push_over(frame_of(data))
    assert result.final_displacement_m == pytest.approx(0.01)
    assert result.capacity_kn == 0


def test_a_push_that_ends_early_says_so(monkeypatch):
    # Three iterations are enough only while the strut is elastic and nearly straight.
    monkeypatch.setattr(analysis, "STEP_STRATEGIES", ((analysis.NEWTON, 3, 1.0),))
    result = push_over(strut(6.0, 0.002, 0.1))
    assert not result.converged
    assert result.formulation == "force"
    assert 0 < result.final_displacement_m < 0.1
    assert 0 < result.capacity_kn < YIELD_KPA * AREA


def test_minimum_over_subsets_matches_brute_force():
    raw = np.random.default_rng(0).random(32)
    expected = [min(raw[part] for part in range(32) if part & row == part) for row in range(32)]
    assert minimum_over_subsets(raw).tolist() == expected


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    frame, out = frame_of(portal(braces=["tie", "strut, west"])), tmp_path_factory.mktemp("table")
    return frame, out, build_capacity_table(frame, out, workers=2, progress=False)


def test_table_is_read_back_as_a_capacity_table(built):
    frame, out, table = built
    assert table.labels == ["", "tie", "strut, west", "tie+strut, west"]
    capacities = read_capacities("capacity.csv", out, list(frame.removable))
    assert capacities == pytest.approx(table.capacity_kn, abs=0.005)
    assert capacities[0] > capacities[2] > capacities[1] > capacities[3]
    assert capacities[3] == pytest.approx(4 * PLASTIC_MOMENT / HEIGHT, rel=0.005)


def test_resume_analyses_only_what_is_missing_and_lists_unfinished_cases(built, tmp_path):
    frame, out, table = built
    stored = json.loads((out / "cases.json").read_text())
    del stored["cases"]["tie"]
    stored["cases"]["strut, west"].update(capacity_kn=50.0, converged=False)
    (tmp_path / "cases.json").write_text(json.dumps(stored))

    resumed = build_capacity_table(frame, tmp_path, progress=False)
    assert resumed.resumed == 3
    assert resumed.capacity_kn == pytest.approx([*table.capacity_kn[:2], 50.0, 50.0])
    summary = json.loads((tmp_path / "pushover.json").read_text())
    assert [case["removed"] for case in summary["not_converged"]] == ["strut, west"]


def test_resume_ignores_drawing_changes_but_refuses_another_frame(built):
    frame, out, _ = built
    data = portal(braces=frame.removable)
    data["members"]["tie"]["hotspots"] = {1: 0.5}
    assert build_capacity_table(frame_of(data), out, progress=False).resumed == 4
    data["sections"]["tube"]["wall_thickness_mm"] = 12
    with pytest.raises(InputError, match="different frame"):
        build_capacity_table(frame_of(data), out)


@pytest.mark.parametrize("content", ['{"format": 1, "fra', '{"format": 1}', '{"format": 2}'])
def test_damaged_checkpoint_is_refused(tmp_path, content):
    (tmp_path / "cases.json").write_text(content)
    with pytest.raises(InputError, match="delete it to start again"):
        build_capacity_table(frame_of(portal()), tmp_path)


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("members.a.section", "tub", "members.a.section: unknown section 'tub'; did you mean"),
        ("members.a.nodes", ["A", "E"], "members.a.nodes: unknown node 'E'"),
        ("members.a.nodes", ["A", "A"], "members.a.nodes: both ends"),
        ("members.a.removeable", True, "did you mean 'removable'"),
        ("members.a.hotspots", {1: 1.5}, "members.a.hotspots"),
        ("members.a+b", {"nodes": ["B", "D"], "section": "tube", "removable": True}, "contain"),
        ("sections.tube.material", "iron", "sections.tube.material: unknown material"),
        ("sections.tube.wall_thickness_mm", 150, "more than half"),
        ("sections.tube.outer_diameter_mm", 0.2, "outer_diameter_mm"),
        ("materials.steel.yield_strength_mpa", 250e6, "yield_strength_mpa"),
        ("nodes.C", [4000, 3000], "give nodes in metres"),
        ("nodes.C", [4, float("nan")], "nodes.C"),
        ("analysis.max_displacement_m", 200, "more than the frame's size"),
        ("supports.E", "fixed", "supports: unknown node 'E'"),
        ("supports", {"A": "roller_x", "D": "roller_x"}, "free to slide"),
        ("load.node", "A", "cannot move right"),
    ],
)
def test_bad_frame_is_refused_with_field_and_cause(tmp_path, field, value, message):
    data = parent = portal(braces="a")
    *path, key = field.split(".")
    for step in path:
        parent = parent[step]
    parent[key] = value
    (tmp_path / "frame.yaml").write_text(yaml.safe_dump(data))
    with pytest.raises(InputError, match=message):
        build_capacity_table(load_frame(tmp_path / "frame.yaml"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_bad_requests_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"17 are removable.*limit is 16"):
        build_capacity_table(frame_of(portal(braces="abcdefghijklmnopq")), tmp_path)
    with pytest.raises(InputError, match="workers"):
        build_capacity_table(frame_of(portal()), tmp_path, workers=0)
    with pytest.raises(InputError, match="unknown member 'rihgt'"):
        push_over(frame_of(portal()), ["rihgt"])
    loose = portal(braces="a")
    loose["nodes"]["E"] = [2, 1]
    loose["members"]["a"]["nodes"] = ["A", "E"]
    with pytest.raises(InputError, match=r"members\.a: .* carries no load"):
        push_over(frame_of(loose))


@pytest.mark.parametrize("removed", ["", "a", "g", "h", "abcdefghijklm"])
def test_shipped_rows_are_rebuilt(removed):
    with SHIPPED_FRAMES["zayas"].with_name("zayas_capacity.csv").open() as file:
        shipped = {row["removed"]: float(row["capacity_kn"]) for row in csv.DictReader(file)}
    rebuilt = push_over(load_frame("zayas"), removed)
    assert rebuilt.capacity_kn == pytest.approx(shipped[removed], rel=1e-3)


def test_zayas_hotspots_lie_on_their_braces():
    frame = load_frame("zayas")
    positions = {
        hotspot: frame.point_along(name, fraction)
        for name, member in frame.members.items()
        for hotspot, fraction in member.hotspots.items()
    }
    assert list(positions) == [str(number) for number in range(1, 23)]
    assert positions["21"] == pytest.approx((0.2 * 3.048, 0.762))


def test_command_builds_a_table_and_replaces_another_only_if_told_to(tmp_path):
    (tmp_path / "my frame.yaml").write_text(yaml.safe_dump(portal(braces="ab")))
    table = tmp_path / "out" / "capacity.csv"
    table.parent.mkdir()
    table.write_text("from elsewhere")
    command = [sys.executable, "-c", "from imp_agents.cli.main import main; main()", "pushover"]
    command += ["frame=my frame.yaml", "out=out", "workers=1"]

    refused = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert refused.returncode == 2
    assert "overwrite=true" in refused.stderr
    assert table.read_text() == "from elsewhere"

    subprocess.run([*command, "overwrite=true"], cwd=tmp_path, check=True)
    labels = [line.split(",")[0] for line in table.read_text().splitlines()]
    assert labels == ["removed", "", "a", "b", "ab"]


def test_reading_a_frame_does_not_import_opensees():
    code = (
        "import sys; from imp_gym.spec.frame import load_frame; load_frame('zayas');"
        "sys.exit('opensees' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
