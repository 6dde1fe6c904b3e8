"""Records by several methods, with ratings and named repairs."""

import numpy as np
import pytest
import yaml
from random_structures import random_structure
from structures import read, welds

from imp_gym import Filter, InputError, load_spec, read_records
from imp_gym.spec.presets import FILES

HEADER = "year,component,action,outcome,size_mm,method\n"


@pytest.fixture
def records(tmp_path):
    def history(spec, rows, **options):
        (tmp_path / "r.csv").write_text(HEADER + rows.replace(" | ", "\n"))
        return read_records(tmp_path / "r.csv", spec, **options)

    return history


def manual(**changes):
    spec = welds(**changes)
    spec["inspections"]["NDT"] |= {"immediate_repair": False, "repair_threshold_mm": 0}
    return spec


def test_each_method_counts_as_itself(records):
    spec, rows = manual(), "9,1,inspect,none,,fmd | 9,2,Inspect,none,,NDT | 9,3,visual,none,,"
    by_fmd, by_ndt, by_eye = Filter(spec, records(spec, rows)).predict().component[-1]
    assert by_fmd > by_eye / 2 > by_ndt / 20
    assert records(spec, rows).actions[9].tolist() == [1, 3, 2]


def test_several_methods_in_a_year_all_count(records):
    rows = "5,1,inspect,none,,FMD | 5,1,inspect,detected,9,NDT | 5,1,monitoring,none,,"
    beliefs = Filter(manual())
    for _ in range(5):
        beliefs.update([0, 0, 0])
    beliefs.update(
        [3, 0, 0], [1, -1, -1], [9, 0, 0], monitoring=[0, -1, -1], further=[(0, 1, 0, 0)]
    )
    assert (Filter(manual(), records(manual(), rows)).observation == beliefs.observation).all()


def test_a_repair_is_named_as_action_or_as_method(records):
    history = records(manual(), "3,1,grind,,, | 3,2,repair,,,Weld | 3,2,inspect,detected,,NDT")
    assert history.actions[3].tolist() == [4, 3, 0]
    assert history.repaired_by[3].tolist() == [0, 5, 0]


def test_a_finding_dated_after_the_repair_is_not_repaired_by_it(records):
    rows = (
        "2005-02-01,1,inspect,detected,5,NDT | 2005-03-01,1,weld,,, | "
        "2005-11-01,1,inspect,detected,4,NDT"
    )
    history = records(manual(), rows, start="2000-01-01")
    assert history.sizes_mm[4:, 0].tolist() == [5, 4]
    assert history.repaired[4:, 0].tolist() == [True, False]


def numbered():
    spec = random_structure(0, count=1, monitored=False)
    spec["deterioration"]["wear"]["states"] = [9, 7, 5, 3]
    spec["inspections"] = {"eye": {"cost": 1, "reports": "exact"}}
    return spec


def test_ratings_are_read_by_name(records):
    deck = records(FILES["bridge_deck"], "8,panel 2,inspect,Poor,, | 9,girder 1,minor,,,")
    assert (deck.outcomes[8, 1], deck.actions[9, 6]) == (2, 2)
    assert records(numbered(), "1,1,inspect,7,, | 2,1,inspect,5,,").outcomes[-2:, 0].tolist() == [
        1,
        2,
    ]


@pytest.mark.parametrize(
    ("spec", "rows", "message"),
    [
        (manual, "3,1,inspect,none,,MPI", "row 2: unknown inspection method 'MPI'"),
        (manual, "3,1,inspect,none,,", "which inspection was it. Name one of FMD, visual, NDT"),
        (manual, "3,1,repair,,,", "which repair was it"),
        (manual, "3,1,grind,,,weld", "action 'grind' contradicts method 'weld'"),
        (manual, "3,1,inspect,poor,,NDT", "unknown outcome 'poor'"),
        (manual, "3,1,NDT,none,, | 3,1,NDT,detected,,", "row 3: contradicts row 2"),
        (numbered, "3,1,inspect,6,,", "unknown rating '6'; known: 9, 7, 5, 3"),
        (numbered, "1,1,inspect,5,, | 3,1,inspect,7,,", "row 3: .* add a row for the repair"),
        (lambda: random_structure(0), "3,1,probe,none,,", "'probe' is not open to component"),
    ],
)
def test_what_does_not_fit_the_table_is_named(records, spec, rows, message):
    with pytest.raises(InputError, match=message):
        records(spec(), rows)


def test_advice_on_ratings_names_the_repair(cli, tmp_path):
    (tmp_path / "r.csv").write_text(HEADER + "11,panel 1,inspect,severe\n11,panel 2,inspect,good\n")
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(load_spec(FILES["bridge_deck"]).as_data()))
    rule = ("agent=interval", "agent.interval=5", "agent.count=9", "agent.repair=major")
    printed = cli("advise", "env=custom", "env.spec=s.yaml", "records=r.csv", *rule, "out=a")
    advice = read("a/advice.json")
    assert advice["action_names"][advice["actions"][0]] in ("minor", "major")
    assert "rated severe in year 11" in printed
    assert np.argmax(advice["annual_failure_probability"]) == 0
