"""Small random structures to advise on, and their hidden damage in plain NumPy.

The simulation shares no code with the product. It knows a plan only as advice.json prints it.
"""

import os
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
from registers import RECORDS, write
from scipy import special, stats
from targets import long

from imp_agents import advise, make_agent
from imp_gym import Model, load_spec
from imp_gym.deterioration.paris.calibration import calibrated
from imp_gym.spec.files import read_yaml
from imp_gym.spec.presets import FILES

TARGET, SYSTEM = "component_annual_failure_probability", "system_annual_failure_probability"
INTERVAL, DEADLINE = "inspection_interval_years", "repair_within_years"
START = date(2000, 4, 1)
RATINGS = ["9", "8", "7", "6", "5", "4"]
INTACT_RSR, LOAD_COV = 2.3, 0.35
STRUCTURES = int(os.getenv("IMP_GYM_STRUCTURES", 9))
each_structure = pytest.mark.parametrize("seed", [1, 2, 3, *long(*range(4, 1 + STRUCTURES))])


def day(time):
    begin, end = (START.replace(year=START.year + int(time) + n) for n in (0, 1))
    return (begin + timedelta(round((end - begin).days * (time % 1)))).isoformat()


def time_of(text):
    when = date.fromisoformat(text)
    years = when.year - START.year - (when < START.replace(year=when.year))
    begin, end = (START.replace(year=START.year + years + n) for n in (0, 1))
    return years + (when - begin) / (end - begin)


def welds(lives, **changes):
    """The example jacket's methods and crack growth, on welds of these fatigue lives."""
    spec = read_yaml(FILES["weld_register"])
    spec["components"] = [
        {"name": f"W{n}", "fatigue_life_years": life, "thickness_mm": 20, "rsr": 1.6}
        for n, life in enumerate(lives)
    ]
    return spec | {"start": START.isoformat(), "horizon_years": 26, "correlation": {}} | changes


def decks(count, stay=(0.85, 0.85, 0.88, 0.9, 0.92), **changes):
    patch = np.eye(len(RATINGS))[[0, 1, 1, 2, 3, 5]].tolist()
    chain = {"model": "markov", "states": RATINGS, "initial": [1, 0, 0, 0, 0, 0]}
    return {
        "format": 2,
        "start": START.isoformat(),
        "horizon_years": 26,
        "discount": 0.97,
        "risk": "annual",
        "costs": {"campaign": 3, "failure": 1500},
        "inspections": {"routine": {"cost": 1, "reports": "exact"}},
        "repairs": {"patch": {"cost": 15, "matrix": patch}, "replace": {"cost": 90}},
        "deterioration": {"deck": chain | {"stay_probabilities": [*stay]}},
        "components": [{"name": f"D{n}"} for n in range(count)],
        "system": {"type": "sum"},
    } | changes


def advised(folder, spec, rows, year, agent=None, **options):
    """`agent` is a name, or a name and its parameters."""
    if isinstance(agent, tuple):
        agent = make_agent(agent[0], Model(spec), **agent[1])
    records = write(folder / "records.csv", [RECORDS, *rows])
    return advise(spec, records, year, agent=agent, **{"episodes": 2} | options)


def rows_of(tasks):
    """The records of an owner who does these tasks, and finds what the plan supposes."""
    return [[t["date"], t["component"], t["action"], t["supposed"] or "", "", ""] for t in tasks]


def random_case(seed):
    """A spec, records that its model has produced, today's date, and an agent or None."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    count, now = int(random.integers(1, 5)), random.integers(10, 19) + pick(0, 0.3, 0.8)
    agent = pick(None, None, None, "do_nothing", "rule", "rule")
    if rated := seed % 3 == 2:
        spec = decks(count, random.uniform(0.8, 0.95, 5).round(2).tolist())
        spec |= {"system": {"type": pick("sum", "series")}, "risk": pick("annual", "cumulative")}
        limits = {TARGET: pick(0.003, 0.02), SYSTEM: pick(0.01, 0.04), DEADLINE: pick(1, 3)}
        limits["budget"] = {"amount": pick(120, 400), "years": pick(3, 5)}
        rule = "worst_first", {"repair": {"6": "patch", "5": "replace", "4": "replace"}}
    else:
        spec = welds(random.integers(35, 200, count).tolist())
        spec["correlation"] = pick({}, {"initial": 0.4}, {"stress": 0.5})
        spec["costs"]["campaign"] = pick(0, 40, 250)
        spec["repairs"] |= pick({}, {"clamp": {"cost": 1500, "effect": "perfect"}})
        limits = {TARGET: pick(5e-4, 2e-3), SYSTEM: pick(1.3e-6, 3e-6), DEADLINE: pick(1, 3)}
        limits["budget"] = {"amount": pick(700, 3000), "years": pick(3, 5)}
        rule = "interval", {"method": "MPI"}
    limits[INTERVAL] = pick(2, 5) if rated else pick(4, {"FMD": 3}, {"MPI": 6})
    spec["limits"] = {key: value for key, value in limits.items() if random.random() < 0.5}
    if not (rated or agent or seed % 50 == 0):  # else a rule is searched, which takes long
        spec["limits"] |= {} if SYSTEM in spec["limits"] else {TARGET: limits[TARGET]}
    if rated and DEADLINE in spec["limits"]:
        spec["limits"]["repair_from"] = "5"
    if random.random() < 0.2:
        spec["components"][-1]["installed"] = day(pick(3, 4.5))
    if agent == "rule":
        agent = rule[0], rule[1] | {"interval": pick(3, 5), "count": pick(1, count)}
    return spec, drawn_records(spec, now, random), day(now), agent


def drawn_records(spec, now, random, campaigns=2):
    hidden, rows = Hidden(spec, 1, random), []
    for time in sorted(random.choice(np.arange(6, int(now)), campaigns, replace=False) + 0.25):
        hidden.advance(time := time_of(day(time)))
        for i, name in enumerate(hidden.names):
            if random.random() < 0.7:
                method = "routine" if hidden.rated else random.choice(["MPI", "MPI", "FMD"])
                outcome, size = (each[0] for each in hidden.look(i, method))
                rows.append([day(time), name, str(method), str(outcome), round(size, 2) or "", ""])
                if outcome == "detected" and random.random() < 0.4:
                    hidden.repair(i, "weld", np.ones(1, bool))
                    rows.append([day(time), name, "weld", "", "", ""])
    return rows


class Hidden:
    """Arrays are [life, component]."""

    def __init__(self, spec, lives, random):
        self.spec, self.random, self.time = spec, random, 0.0
        self.names = [part["name"] for part in spec["components"]]
        self.rated, shape = "deck" in spec["deterioration"], (lives, len(self.names))
        installed = [time_of(part.get("installed", day(0))) for part in spec["components"]]
        self.born = np.tile(np.array(installed, float), (lives, 1))
        if self.rated:
            self.state, self.age = np.zeros((2, *shape), int)
            return

        def scores(name):
            rho = spec["correlation"].get(name, 0)
            common = np.sqrt(rho) * random.normal(size=(lives, 1))
            return common + np.sqrt(1 - rho) * random.normal(size=shape)

        spread = np.sqrt(np.log(1 + 0.25**2))
        stress = mean_stresses(spec) * np.exp(spread * scores("stress") - spread**2 / 2)
        c = np.exp(random.normal(-29, 0.5, shape))
        self.rate = 5e6 * c * stress**3 * special.gamma(1 + 3 / 0.8) * np.pi**1.5
        self.initial = -0.11 * stats.norm.logsf(scores("initial"))

    def advance(self, time):
        self.time = time
        while self.rated and (due := self.age < np.floor(time - self.born + 1e-9)).any():
            stay = np.r_[self.spec["deterioration"]["deck"]["stay_probabilities"], 1]
            self.state += due & (self.random.random(due.shape) > stay[self.state])
            self.age += due

    def depth(self, i=slice(None)):
        growth = self.rate[:, i] * np.maximum(self.time - self.born[:, i], 0) / 2
        return np.minimum(np.maximum(self.initial[:, i] ** -0.5 - growth, 1e-9) ** -2, 20)

    def failed(self):
        return self.state == len(RATINGS) - 1 if self.rated else self.depth() >= 20

    def chance_to_find(self, i, method):
        depth = self.depth(i)
        if method == "FMD":
            return 0.95 * (depth >= 20)
        return 1 / (1 + ((depth + (depth >= 20)) / 1.16) ** -0.9)

    def look(self, i, method):
        """The outcomes by name, and the readings."""
        if self.rated:
            return np.array(RATINGS)[self.state[:, i]], np.zeros(len(self.state))
        found = self.random.random(len(self.rate)) < self.chance_to_find(i, method)
        depth, size = self.depth(i), np.zeros(len(found))
        error = self.spec["inspections"][method].get("sizing_error_mm")
        while error and (unread := found & (size <= 0)).any():
            size[unread] = self.random.normal(depth[unread], error)
        return np.where(found, "detected", "none"), size

    def likelihood(self, i, method, outcome, size):
        found = self.chance_to_find(i, method)
        if size:
            error, depth = self.spec["inspections"][method]["sizing_error_mm"], self.depth(i)
            return (
                found * stats.norm.pdf(min(size, 20), depth, error) / stats.norm.cdf(depth / error)
            )
        return found if outcome == "detected" else 1 - found

    def repair(self, i, name, where):
        repair, self.born[where, i] = self.spec["repairs"][name], self.time
        if self.rated:
            after = np.argmax(repair["matrix"], 1) if "matrix" in repair else np.zeros(6, int)
            self.state[where, i], self.age[where, i] = after[self.state[where, i]], 0
        else:
            perfect = repair["effect"] == "perfect"
            self.initial[where, i] = (
                1e-30 if perfect else self.random.exponential(0.11, where.sum())
            )

    def given(self, rows):
        """Lives through the records. Returns each life's likelihood."""
        weights = np.ones(len(self.born))
        for when, name, action, outcome, size, _ in rows:
            self.advance(time_of(when))
            if outcome == "":
                self.repair(self.names.index(name), action, np.ones(len(weights), bool))
            elif self.rated:  # reported exactly, and all that a chain remembers
                self.state[:, self.names.index(name)] = RATINGS.index(str(outcome))
            else:
                weights = weights * self.likelihood(self.names.index(name), action, outcome, size)
        return weights

    def expected_failures(self):
        failed, kind = self.failed(), self.spec["system"]["type"]
        if kind != "rsr":
            return failed.sum(1) if kind == "sum" else 1.0 * failed.any(1)
        rsr = INTACT_RSR * (1.6 / INTACT_RSR) ** failed.sum(1)
        return stats.norm.cdf(-np.log(rsr) / np.sqrt(np.log(1 + LOAD_COV**2)) - 2.326348)


def mean_stresses(spec):
    """The calibration's, which test_calibration.py holds to its own reference."""
    spec = load_spec(spec | {"limits": None})
    models = (calibrated(spec.deterioration_of(part), 40) for part in spec.components)
    return np.array([model.stress_mpa.expectation for model in models])


def simulated(spec, rows, advice, lives, seed=0):
    """The printed plan's cost, risk, and failures at the end: each a mean and a standard error."""
    hidden = Hidden(spec, lives, np.random.default_rng(seed))
    weights, tasks = hidden.given(rows), advice["schedule"]["tasks"]
    times = [advice["now"], *range(int(advice["now"]) + 1, spec["horizon_years"] + 1)]
    paid, risk = np.zeros((2, lives))
    budget, waiting = Budget(spec, advice, lives), {}
    hidden.advance(times[0])
    for years_on, (time, later) in enumerate(pairwise(times)):
        value = spec["discount"] ** years_on
        if today := [task for task in tasks if task["time"] == time]:
            dated = spec["costs"]["campaign"] + sum(task["cost"] for task in today)
            paid += value * (dated + campaign(hidden, today, budget, waiting))
        start = hidden.expected_failures()
        hidden.advance(later)
        end = hidden.expected_failures()
        exposure = end - start if spec.get("risk") == "cumulative" else end * (later - time)
        risk += value * spec["costs"]["failure"] * exposure
    weights /= weights.sum()
    means = [weights @ each for each in (paid + risk, risk, end)]
    pairs = zip((paid + risk, risk, end), means, strict=True)
    return [(mean, np.linalg.norm(weights * (each - mean))) for each, mean in pairs]


class Budget:
    """What each period has left in each life, beside the dated tasks."""

    def __init__(self, spec, advice, lives):
        self.years = spec.get("limits", {}).get("budget", {}).get("years", 1000)
        self.first = int(advice["now"]) // self.years
        left = [row["budget"] - row["spent"] - row["planned"] for row in advice["budget"]]
        self.periods = np.outer(left or [np.inf], np.ones(lives))

    def left(self, time):
        return self.periods[int(time) // self.years - self.first]


def campaign(hidden, tasks, budget, waiting):
    """Returns what the repairs that follow findings cost."""
    left, spent, needed = budget.left(hidden.time), np.zeros(len(hidden.born)), {}

    def repair(i, name, where):
        hidden.repair(i, name, where)
        spent[where] += hidden.spec["repairs"][name]["cost"]
        left[where] -= hidden.spec["repairs"][name]["cost"]

    for task in sorted(tasks, key=lambda task: task["action"] in hidden.spec["repairs"]):
        i = hidden.names.index(task["component"])
        for key in [key for key in waiting if key[1] == i]:
            del waiting[key]
        if task["action"] in hidden.spec["repairs"]:
            hidden.repair(i, task["action"], np.ones(len(spent), bool))
            continue
        outcome, size = hidden.look(i, task["action"])
        for each in task["responses"]:
            calls = (outcome == each["outcome"]) & (size >= each["deeper_than_mm"])
            if each["waits_for_budget"]:
                waiting[each["outcome"], i, each["repair"]] = calls
            else:
                taken = [where for (other, _), where in needed.items() if other == i]
                calls &= ~np.any([np.zeros_like(calls), *taken], axis=0)
                needed[i, each["repair"]] = needed.get((i, each["repair"]), False) | calls
    for (i, name), where in needed.items():
        repair(i, name, where)
    for (_, i, name), waits in sorted(waiting.items(), key=lambda item: item[0]):  # worst first
        affordable = waits & (left >= hidden.spec["repairs"][name]["cost"])
        repair(i, name, affordable)
        waits &= ~affordable
    return spent
