"""Corroding and sampled structures, and their probabilities by sampling that uses no imp_gym code.

A record is `(time, component, action)`, and then the outcome and the size if it has them. Each
component is sampled by itself, by Sobol' points that are spread too widely and weighted back, so
that the tails are reached. The common factor is summed on a fine grid.
"""

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

FACTOR = np.linspace(-6.5, 6.5, 105)
CURVE = {"model": "exponential", "mean_mm": 2.0}
ACTIONS = ["nothing", "UT", "visual", "replace", "patch", "refit", "clad"]


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def corrosion(**changes):
    law = {"model": "corrosion", "rate_mm_per_year": lognormal(0.1, 0.5), "coating_life_years": 5}
    return law | {"thickness_mm": 12, "critical_loss_mm": 3} | changes


def gamma_paths(count=4000, years=32, weighted=False, **changes):
    """With `weighted`, most paths are severe ones of little weight."""
    random, scale = np.random.default_rng(1), 0.1
    drawn = scale * (random.choice([1, 1.6, 2.4], (count, 1)) if weighted else 1)
    steps = random.gamma(0.8, drawn, (count, years))
    law = {"model": "paths", "damage_mm": np.c_[np.zeros(count), steps.cumsum(1)]}
    if weighted:
        logs = [stats.gamma.logpdf(steps, 0.8, scale=scale * k).sum(1) for k in (1, 1.6, 2.4)]
        law["weights"] = 1 / np.exp(np.array(logs) - logs[0]).sum(0)
    return law | {"critical_depth_mm": 3, "thickness_mm": 12} | changes


def walls(law=None, count=3, rho=0.5, **changes):
    law = law or corrosion()
    repairs = {
        "replace": {"cost": 100},
        "patch": {"cost": 40, "success": 0.7},
        "refit": {
            "cost": 90,
            "effect": "same_rate" if dict(law)["model"] == "corrosion" else "renew",
        },
        "clad": {"cost": 300, "effect": "perfect"},
    }
    return {
        "horizon_years": 30,
        "discount": 0.95,
        "costs": {"failure": 20_000, "campaign": 10},
        "inspections": {
            "UT": {"cost": 2, "thickness_error_mm": 0.3},
            "visual": {
                "cost": 1,
                "detection": CURVE,
                "measures_size": True,
                "sizing_error_mm": 0.5,
            },
        },
        "repairs": repairs,
        "deterioration": {"wall": law},
        "components": [{"name": f"P{i + 1}"} for i in range(count)],
        "correlation": {"rate": rho} if rho else {},
        "system": {"type": "series"},
    } | changes


def _values(given, scores):
    if not isinstance(given, dict):
        return np.full(len(scores), float(given))
    variance = np.log1p(given["cov"] ** 2)
    return given["mean"] * np.exp(np.sqrt(variance) * scores - variance / 2)


class Law:
    def __init__(self, data):
        self.data, self.wall = data, data["thickness_mm"]
        self.critical = data.get("critical_loss_mm") or data["critical_depth_mm"]
        if data["model"] == "paths":
            table = np.array(data["damage_mm"])
            ages = np.arange(table.shape[1])
            fails = [np.interp(self.critical, row, ages, right=np.inf) for row in table]
            order = sorted(range(len(table)), key=lambda n: (-fails[n], table[n, -1]))
            weights = np.array(data.get("weights", np.ones(len(table))))[order]
            self.table, self.below = table[order], weights.cumsum() / weights.sum()

    def drawn(self, scores, draws):
        """[parameter, sample], of which the first follows the scores."""
        if self.data["model"] == "paths":
            return np.searchsorted(self.below, ndtr(scores)).clip(max=len(self.table) - 1)[None]
        others = [self.data.get("coating_life_years", 0), self.data.get("exponent", 1)]
        return np.array(
            [_values(self.data["rate_mm_per_year"], scores)]
            + [
                _values(each, draws.normal() if isinstance(each, dict) else scores)
                for each in others
            ]
        )

    def loss(self, drawn, age):
        if self.data["model"] == "paths":
            whole = np.floor(age).astype(int)
            start, end = self.table[drawn[0], whole], self.table[drawn[0], whole + 1]
            return start + (age - whole) * (end - start)
        rate, coating, exponent = drawn
        return np.minimum(rate * np.maximum(age - coating, 0) ** exponent, self.wall)


class Draws:
    """Each call takes a further dimension. `weight` makes up for the normals' excess width."""

    def __init__(self, count, width=1.8, dimensions=6):
        self.points = iter(stats.qmc.Sobol(dimensions, seed=0).random(count).T.clip(1e-12))
        self.width, self.weight = width, np.ones(count)

    def uniform(self):
        return next(self.points)

    def normal(self):
        scores = self.width * ndtri(self.uniform())
        self.weight *= np.exp(-(scores**2) / 2 * (1 - self.width**-2))
        return scores


class Wall:
    """One component in many futures."""

    def __init__(self, spec, scores, draws):
        self.spec, self.draws, self.law = spec, draws, Law(spec["deterioration"]["wall"])
        self.drawn, self.born = self.law.drawn(scores, draws), np.zeros(len(scores))

    def loss(self, time):
        return self.law.loss(self.drawn, np.maximum(time - self.born, 0)) * (self.born < np.inf)

    def failed(self, time):
        return self.loss(time) >= self.law.critical

    def repair(self, time, name, where=True, pause=0.0):
        repair = self.spec["repairs"][name]
        self.born += pause * where
        works = where & (self.draws.uniform() < repair.get("success", 1))
        self.born[works] = np.inf if repair.get("effect") == "perfect" else time + pause
        if repair.get("effect") != "same_rate":
            self.drawn[:, works] = self.law.drawn(self.draws.normal(), self.draws)[:, works]

    def reading(self, time, method="UT"):
        error = self.spec["inspections"][method]["thickness_error_mm"]
        return self.law.wall - self.loss(time) + error * self.draws.normal()

    def likelihood(self, time, method, outcome, size=0.0):
        method, loss = self.spec["inspections"][method], self.loss(time)
        if "thickness_error_mm" in method:
            return stats.norm.pdf(size, self.law.wall - loss, method["thickness_error_mm"])
        depth, error = np.minimum(loss, self.law.critical), method["sizing_error_mm"]
        found = -np.expm1(-(depth + self.failed(time)) / method["detection"]["mean_mm"])
        if not size:
            return found if outcome else 1 - found
        return found * stats.norm.pdf(size, depth, error) / ndtr(depth / error)


def probabilities(spec, records, times, repairs_take_a_year=False, samples=2**19):
    """[time, component] and [time] of the series system, given records before those times."""
    rho, middles = spec["correlation"].get("rate", 0), np.linspace(-8, 8, 3201)[:, None]
    # Of a score given the factor, over that without it, which is nearly constant in a cell.
    ratio = stats.norm.pdf(middles, np.sqrt(rho) * FACTOR, np.sqrt(1 - rho)) / stats.norm.pdf(
        middles
    )
    factor, failed = stats.norm.pdf(FACTOR), []
    for i in range(len(spec["components"])):
        scores = (draws := Draws(samples)).normal()
        cell = np.rint((scores.clip(-8, 8) + 8) / 0.005).astype(int)
        wall, weight = Wall(spec, scores, draws), 1
        for time, _, action, *found in sorted(r for r in records if r[1] == i):
            if found:
                weight = weight * wall.likelihood(time, action, *found)
            else:
                wall.repair(time, action, pause=float(repairs_take_a_year))
        weight = weight * draws.weight
        evidence = np.bincount(cell, weight, len(ratio)) @ ratio
        failed.append(
            [np.bincount(cell, weight * wall.failed(t), len(ratio)) @ ratio for t in times]
        )
        failed[-1] = np.array(failed[-1]) / np.maximum(evidence, 1e-300)
        factor = factor * evidence / (factor @ evidence)
    failed = np.array(failed).swapaxes(0, 1)
    return failed @ factor, (1 - np.prod(1 - failed, axis=1)) @ factor


def write_records(path, records):
    rows = ["year,component,action,outcome,size_mm,remaining_mm"]
    for time, i, action, *found in records:
        cells = ["", "", ""]
        if found and action == "UT":
            cells[2] = found[1]
        elif found:
            cells[:2] = ["none", "detected"][found[0]], found[1] if found[1:] else ""
        rows.append(",".join(map(str, [time, f"P{i + 1}", action, *cells])))
    path.write_text("\n".join(rows))
    return path
