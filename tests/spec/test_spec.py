import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from structures import rated

from imp_gym import Filter, InputError, load_spec
from imp_gym.spec.distribution import Distribution
from imp_gym.spec.presets import FILES
from imp_gym.spec.schema import SCHEMA_PATH, json_schema

SAMPLE = FILES["k_out_of_n"].read_text()


@pytest.mark.parametrize("name", FILES)
def test_init_copies_a_file_that_meets_the_schema(cli, name):
    cli("init", f"env={name}")
    spec = load_spec("structure.yaml")
    assert spec == load_spec(spec.as_data())
    assert spec.as_data() == load_spec(FILES[name]).as_data() | {"format": 2, "filter": spec.filter}
    on_chain = ("joint", "bridge", "element", "imprl")
    assert (spec.filter == "chain") == any(word in name for word in on_chain)
    schema = json.loads(Path(SCHEMA_PATH.name).read_text())
    as_json = json.dumps(yaml.safe_load(Path("structure.yaml").read_text()), default=str)
    jsonschema.validators.validator_for(schema)(schema).validate(json.loads(as_json))
    assert "already exists" in cli("init", fails=True)


def test_the_published_schema_is_current():
    assert json.loads(SCHEMA_PATH.read_text()) == json_schema(), "run `make schema`"
    jsonschema.validators.validator_for(json_schema()).check_schema(json_schema())


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-8-sig"),
        ("\n", "\r\n", "utf-16"),
        ("wall thickness", "Wanddicke, Größe", "cp1252"),
        ("failure: 10000", "Failure: 1e4", "utf-8"),
        ("count: 10}", "count: 1e1}", "utf-8"),
        ("model: paris", "MODEL: Paris", "utf-8"),
        ("type: k_out_of_n", "Type: K-out-of-N", "utf-8"),
        ("horizon_years: 30", "horizon years:\xa0030\t", "utf-8"),
    ],
)
def test_files_as_people_save_them(tmp_path, old, new, encoding):
    assert old in SAMPLE
    (tmp_path / "s.yaml").write_bytes(SAMPLE.replace(old, new).encode(encoding))
    assert load_spec(tmp_path / "s.yaml") == load_spec(FILES["k_out_of_n"])


@pytest.mark.parametrize("name", ["1.10", "007", "no", "1e3", "12:30", "2020-01-01", "true"])
def test_names_stay_as_typed(tmp_path, name):
    (tmp_path / "s.yaml").write_text(SAMPLE.replace("name: hotspot", f"name: {name}"))
    assert load_spec(tmp_path / "s.yaml").components[0].name == name


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "critical_depth_mm",
            "critical_dept",
            "deterioration.weld: unknown key.*'critical_depth_mm'",
        ),
        ("discount: 0.95", "discount: 0,95", "discount: .*write decimals with a point"),
        ("sd: 0.5", "sd: 0,5", "write decimals with a point"),
        ("discount: 0.95", "discount: 0.95\ndiscount: 0.9", "line 6.*given twice"),
        ("repair: 20 ", "repair: -20 ", "costs.repair: .*greater than or equal to 0"),
        ("failure: 10000", "failure: .inf", "costs.failure"),
        ("mean: 70, sd: 10", "mean: 70", "stress_mpa: a normal distribution needs mean and sd"),
        ("mean: 70, sd: 10", "mean: 70, sd: 40", "stress_mpa must be positive"),
        ("mean: -35.2", "mean: 5e-16", "natural logarithm"),
        (
            "model: paris",
            "model: pariss",
            "needs 'model: corrosion' or 'model: markov' or 'model: paris'",
        ),
        ("initial: 0.0", "stress: 0.5", "needs 'filter: static'"),
        ("repair: renew", "repair: imperfect", "needs 'filter: static'"),
        ("initial: 0.0", "initial: 0.5\n  reach: 8", "reach 8 needs at least 16 nodes"),
        ("k: 9}", "k: 1, of: [hotspot 1]}", "'hotspot 2' is not in it"),
        ("k: 9}", "k: 1, of: [hotspot, hotspot 1]}", "may appear only once"),
        ("k: 9}", "k: 1, of: [hotspots]}", "did you mean 'hotspot'"),
        ("count: 10}", "count: 10}\n  - {name: hotspot 3}", "'hotspot 3' is used 2 times"),
        ("count: 10}", "count: 1000000}", r"components\[1\].count"),
        ("format: 1", "format: 3", "reads formats 1 to 2, not 3"),
        ("costs: ", "costs: [", "not valid YAML"),
        ("format: 1", "format: &a [*a]", "refers to itself"),
        ("format: 1", "format: !!python/name:os.getcwd", "not valid YAML"),
    ],
)
def test_a_bad_spec_names_field_and_cause(tmp_path, old, new, cause):
    assert old in SAMPLE
    (tmp_path / "s.yaml").write_text(SAMPLE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_spec(tmp_path / "s.yaml")


def test_rows_that_do_not_sum_to_one():
    spec = rated()
    spec["deterioration"]["wear"]["matrices"][1][0][0] = 0.6
    with pytest.raises(InputError, match=r"matrices\[2\] row 1 sums to 0.9"):
        load_spec(spec)


def test_a_capacity_table_beside_the_spec(tmp_path):
    system = {
        "type": "capacity",
        "table": "loads.csv",
        "members": {"tie": ["part 1"], "strut": ["part 2"]},
        "load_kn": {"distribution": "uniform", "low": 0, "high": 100},
    }
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(rated(2, system=system), sort_keys=False))
    (tmp_path / "loads.csv").write_text(
        "removed;capacity_kn\nstrut;50\n;100\nstrut+tie;0\ntie;80,0\n"
    )
    expected = 0.05 * 0.95 * (0.2 + 0.5) + 0.05**2
    assert Filter(tmp_path / "s.yaml").system_failure_probability == pytest.approx(expected)
    (tmp_path / "loads.csv").write_text("removed;capacity_kn\n;100\ntie;80\n")
    with pytest.raises(InputError, match="lacks the capacity with strut removed"):
        load_spec(tmp_path / "s.yaml")


LAWS = [
    ({"distribution": "normal", "mean": 3, "cov": 0.2}, stats.norm(3, 0.6)),
    ({"distribution": "lognormal", "median": 2, "log_sd": 0.5}, stats.lognorm(0.5, scale=2)),
    (
        {"distribution": "lognormal", "mean": 2, "sd": 2},
        stats.lognorm(np.log(2) ** 0.5, scale=2**0.5),
    ),
    ({"distribution": "exponential", "mean": 2}, stats.expon(scale=2)),
    ({"distribution": "gamma", "mean": 6, "sd": 3}, stats.gamma(4, scale=1.5)),
    (
        {"distribution": "gumbel", "mean": 5 + np.euler_gamma, "sd": np.pi / 6**0.5},
        stats.gumbel_r(5),
    ),
    ({"distribution": "weibull", "shape": 4, "scale": 3, "low": 2}, stats.weibull_min(4, 2, 3)),
    ({"distribution": "uniform", "low": 1, "high": 3}, stats.uniform(1, 2)),
]


@pytest.mark.parametrize(("data", "law"), LAWS)
@given(score=st.floats(-5, 5))
def test_distributions_are_scipys(data, law, score):
    ours = Distribution(**data)
    assert ours.at_score(score) == pytest.approx(law.ppf(stats.norm.cdf(score)), rel=1e-6, abs=1e-9)
    assert ours.score(ours.at_score(score)) == pytest.approx(score, abs=1e-6)
    assert ours.scaled(2).expectation == pytest.approx(2 * law.mean())
