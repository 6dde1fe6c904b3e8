"""Failure probabilities by sampling and by plain tensor grids, and cases to compare them on.

They share the growth laws with imp_gym.inference.continuous, and none of its integration.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import norm, qmc

from imp_gym import load_spec, preset
from imp_gym.deterioration.paris import closed_form, surface_crack
from imp_gym.inference.continuous import Finding, Repairing
from imp_gym.problem.actions import ActionTable
from imp_gym.reliability.system import System
from imp_gym.spec.maintenance import REDRAWN

NDT, ROUGH, FMD, RENEW, WELD, GRIND, PERFECT, PATCH, TRY_GRIND = range(1, 10)
WELD_MODEL = {
    "model": "paris",
    "initial_depth_mm": {"distribution": "exponential", "mean": 0.3},
    "critical_depth_mm": 20,
    "cycles_per_year": 5e6,
    "stress_mpa": {"distribution": "lognormal", "mean": 19, "cov": 0.22},
    "exponent": 3,
    "ln_c": {"distribution": "normal", "mean": -29.0, "sd": 0.45},
}
JACKET_MODEL = preset("jacket").as_data()["deterioration"]["fdf2"]
#: Readings of the jacket's hotspot 19 by year, in mm.
READINGS = [{5: 5, 10: 12}, {4: 5.2, 7: 8.5, 10: 16.4}, {2: 4, 4: 5.2, 6: 7.1, 8: 10.3, 10: 16.4}]
#: Hotspot 20's failure probability after each, from `benchmarks/continuous_accuracy.py readings`.
SAMPLED_NEIGHBOUR = [0.0634, 0.0919, 0.1343]


def structure(model=WELD_MODEL, count=2, correlation=None, **more):
    curve = {"model": "log_logistic", "median_mm": 2.0, "shape": 1.2}
    data = {
        "horizon_years": 20,
        "discount": 0.95,
        "costs": {"failure": 1},
        "deterioration": {"weld": model},
        "inspections": {
            "NDT": {"cost": 1, "detection": curve, "sizing_error_mm": 0.1},
            "rough": {"cost": 1, "detection": curve, "sizing_error_mm": 1.0},
            "FMD": {"cost": 1, "detection": {"model": "through_crack", "probability": 0.95}},
        },
        "repairs": {
            "renew": {"cost": 1, "effect": "renew"},
            "weld": {"cost": 1, "effect": "new_crack"},
            "grind": {"cost": 1, "effect": "imperfect"},
            "perfect": {"cost": 1, "effect": "perfect"},
            "patch": {"cost": 1, "effect": "new_crack", "success": 0.7},
            "try grind": {"cost": 1, "effect": "imperfect", "success": 0.6},
        },
        "components": [{"name": "weld", "count": count}],
        "correlation": correlation or {},
        "system": {"type": "series"},
    }
    return load_spec(data | more)


class Case(NamedTuple):
    spec: object
    events: dict
    times: tuple = (3.0, 7.5, 12.25, 20.0)
    installed: dict | None = None


def sampled_cases():
    def joint(case):
        return preset("tubular_joint", case=case).as_data()["deterioration"]["weld"]

    both, three = {"initial": 0.4, "stress": 0.6}, {"initial": 0.5, "stress": 0.8, "exponent": 0.6}
    found, clean = Finding(5.3, NDT, 1), Finding(9.1, NDT, 0)
    measured = [Finding(3.2, NDT, 1, 1.5), Finding(6.7, NDT, 1, 3.0)]
    dated = {0: [Finding(2.12, NDT, 0), Finding(9.12, FMD, 0)], 1: [Finding(6.12, NDT, 1, 4.0)]}
    wall = [Finding(6.5, ROUGH, 1, 23.0), Finding(6.5, FMD, 0)]
    mixed = [
        found,
        Repairing(5.3, PATCH, 6.0),
        Finding(7, NDT, 1),
        Repairing(7.2, TRY_GRIND),
        clean,
    ]
    geometry = {"geometry_factor": {"distribution": "lognormal", "median": 1, "cov": 0.1}}
    normal = {"stress_mpa": {"distribution": "normal", "mean": 19, "cov": 0.25}}
    uniform = {"stress_mpa": {"distribution": "uniform", "low": 12, "high": 30}, "ln_c": -29}
    narrow = {"initial_depth_mm": {"distribution": "lognormal", "mean": 0.5, "cov": 0.01}}
    matrix = [[1, 0.6, 0.3], [0.6, 1, 0.4], [0.3, 0.4, 1]]
    rough = [Finding(4.5, ROUGH, 1, 1.5), Finding(8.5, ROUGH, 1, 3.0)]
    cases = {
        "dated records": Case(structure(correlation=both), dated),
        "a reading beyond the wall": Case(structure(correlation=both), {0: wall}),
        "two readings": Case(structure(correlation=both), {0: measured}),
        "late installation": Case(structure(correlation=both), {0: [found]}, installed={0: 3.4}),
        "repairs that may fail": Case(structure(correlation=both), {0: mixed}),
        "the same with a random exponent": Case(structure(JACKET_MODEL, 2, three), {0: mixed}),
        "a repair after a perfect one": Case(
            structure(correlation=both), {0: [found, Repairing(6, PERFECT), Repairing(8, WELD)]}
        ),
        "readings after an imperfect repair": Case(
            structure(JACKET_MODEL, 2, three),
            {0: [Repairing(1, GRIND), Finding(5, NDT, 1, 3.0), Finding(9, NDT, 1, 6.0)]},
        ),
        "a correlation matrix": Case(structure(count=3, correlation={"stress": matrix}), dated),
        "correlated material": Case(
            structure(WELD_MODEL | geometry | normal, 2, both | {"ln_c": 0.5}),
            {0: [found, Repairing(6, GRIND), clean]},
        ),
        "uniform stress": Case(structure(WELD_MODEL | uniform, 2, both), {0: [found, clean]}),
        "a known rate": Case(
            structure(WELD_MODEL | {"stress_mpa": 25, "ln_c": -29}, 2, {"initial": 0.5}),
            {0: [found]},
        ),
        "a random exponent alone": Case(
            structure(JACKET_MODEL | {"stress_mpa": 20}, 2, {"exponent": 0.5}),
            {0: [Finding(4, NDT, 1, 4.0)]},
        ),
        "a narrow initial depth": Case(structure(WELD_MODEL | narrow), {0: [clean]}),
        "surface cracks": Case(structure(joint("2d"), 2, both), {0: rough}),
        "the assessment diagram": Case(
            structure(joint("fad"), 1), {0: [*rough, Repairing(13, WELD)]}
        ),
    }
    for name, action in {"renew": RENEW, "new_crack": WELD, "imperfect": GRIND}.items():
        events = {0: [*measured, Repairing(6.7, action), clean]}
        cases[f"repair: {name}"] = Case(structure(correlation=both), events)
    return cases


def sampled(case, draws, batches=8, seed=0):
    """Mean and standard error [time, the components and then the system].

    Importance sampling from a mixture with a normal at the mean of each failure event.
    """
    random, dimensions = np.random.default_rng(seed), _Sample(case, np.zeros((60, 1))).dimensions()

    def drawn(centres, count):
        noise = ndtri(qmc.Sobol(dimensions, bits=40, seed=random).random(count))
        points = noise + np.repeat(centres, -(-count // len(centres)), axis=0)[:count]
        shares = np.bincount(np.arange(count) // -(-count // len(centres)), minlength=len(centres))
        ratio = np.exp(points @ centres.T - (centres**2).sum(1) / 2) @ shares / count
        return points, _Sample(case, points.T.copy()).weighted() / ratio[:, None]

    centres = 1.2 * random.normal(size=(64, dimensions))
    for _ in range(4):
        points, terms = drawn(np.vstack([centres, 0 * centres[0]]), 2**14)
        terms = terms.transpose(0, 2, 1).reshape(-1, len(points))
        terms = terms[terms.sum(1) > 0]
        centres = terms @ points / terms.sum(1, keepdims=True)
    sums = np.array([drawn(centres, draws // batches)[1].sum(1) for _ in range(batches)])
    failed, evidence = sums[:, :, :-1], sums[:, :, -1:]
    mean = failed.sum(0) / evidence.sum(0)
    return mean, (failed - mean * evidence).std(0, ddof=1) / evidence.mean(0) / np.sqrt(batches)


class _Sample:
    """Weighted hidden cracks. A sharply measured one is drawn at its last reading."""

    def __init__(self, case, points):
        self.case, self.draws, self.table = case, points.shape[1], ActionTable(case.spec)
        self.given, self.points = len(points), iter(points)
        self.weight, self.common, self.own = np.ones(self.draws), {}, {}
        count = len(case.spec.component_names)
        for name, rho in case.spec.correlation.correlated.items():
            matrix = np.array(rho) if np.ndim(rho) else rho + (1 - rho) * np.eye(count)
            self.common[name], self.own[name] = np.linalg.cholesky(matrix), []

    def dimensions(self):
        self.weighted()
        return self.given - len(list(self.points))

    def weighted(self):
        """[time, draw, (each component failed, the system failed, 1)] times the draw's weight."""
        failed = np.stack([self._component(i) for i in range(len(self.table.components))], axis=2)
        system = System(self.case.spec)
        whole = np.array([system.failure_probability(each) for each in failed])
        return self.weight[:, None] * np.dstack([failed, whole, np.ones(whole.shape)])

    def _law(self, name, i, first):
        """Mean and deviation of a score, given those of the components before."""
        if not first or name not in self.common:
            return 0.0, 1.0
        row = self.common[name][i]
        return sum(a * z for a, z in zip(row, self.own[name], strict=False)), row[i]

    def _new_crack(self, i, model, old, names, first, start, coming):
        scores = dict(old)
        for name in sorted(names, key=lambda name: name == "initial"):
            mean, deviation = self._law(name, i, first)
            noise, reading = next(self.points), self._last_reading(i, coming)
            if name == "initial" and reading and not model.surface_crack:
                rate, power = closed_form.growth(model, scores)
                depth, law = reading.size_mm + 0.1 * noise, model.initial_depth_mm
                initial = closed_form.depth_after(depth, rate, power, start - reading.time)
                score, nearby = (law.score(initial * x).clip(-30, 30) for x in (1, 1 + 1e-6))
                slope = (nearby - score) / 1e-6 * initial**-power * depth ** (power - 1)
                self.weight *= np.nan_to_num(norm.pdf(score, mean, deviation) * slope)
                self.weight /= norm.pdf(noise)
                noise = (score - mean) / deviation
            scores[name] = mean + deviation * noise
            if first and name in self.own:
                self.own[name].append(noise)
        return scores

    def _last_reading(self, i, coming):
        last = None
        for event in coming:
            if isinstance(event, Repairing):
                break
            sharp = self.table.components[i].sources[event.source].sizing_error_mm == 0.1
            last = event if event.size_mm and sharp else last
        return last

    def _component(self, i):
        spec, own = self.case.spec, self.table.components[i]
        model, events = spec.deterioration_of(spec.each_component[i]), self.case.events.get(i, [])
        names, wall = model.score_names, model.critical_depth_mm
        now = (self.case.installed or {}).get(i, 0.0)
        scores = self._new_crack(i, model, {}, names, True, now, events)
        age, sound, failed = np.zeros(self.draws), np.zeros(self.draws, bool), []
        steps = [(e.time, 0, n) for n, e in enumerate(events)]
        for time, asked, n in sorted(steps + [(t, 1, 0) for t in self.case.times]):
            age, now = age + max(time - now, 0), max(time, now)
            depth, broken = _state(model, scores, age)
            if asked:
                failed.append(1.0 * (broken & ~sound))
            elif isinstance(event := events[n], Finding):
                method = own.sources[event.source]
                chance = method.detection.probability_of_detection(depth, wall) * ~sound
                self.weight *= chance if event.outcome else 1 - chance
                if event.size_mm:
                    error = method.sizing_error_mm
                    self.weight *= norm.pdf(min(event.size_mm, wall), depth, error)
                    self.weight /= norm.cdf(depth / error)
            else:
                repair, now = own.repairs[event.action], event.restart or time
                redrawn = [name for name in names if name in REDRAWN.get(repair.effect, names)]
                coming = events[n + 1 :] if repair.success == 1 else []
                new = self._new_crack(i, model, scores, redrawn, False, now, coming)
                done = norm.cdf(next(self.points)) <= repair.success
                scores = {name: np.where(done, new[name], scores[name]) for name in names}
                age, sound = age * ~done, np.where(done, repair.effect == "perfect", sound)
        return np.array(failed)


def _state(model, scores, age):
    if model.surface_crack:
        depth, margin = surface_crack.crack_state(model, scores, age)
        return depth, margin < 0
    initial = np.maximum(model.initial_depth_mm.at_score(scores["initial"]), 1e-300)
    depth = closed_form.depth_after(initial, *closed_form.growth(model, scores), age)
    return np.minimum(depth, model.critical_depth_mm), depth >= model.critical_depth_mm


def gridded_cases():
    three = {"initial": 0.5, "stress": 0.8, "exponent": 0.6}
    bad = {i: [Finding(1.0 + i % 3, NDT, 1)] for i in range(25)}
    clean = {0: [Finding(t, NDT, 0) for t in (2.5, 5, 7.5)] + [Finding(7.5, FMD, 0)]}
    mild = WELD_MODEL | {"stress_mpa": {"distribution": "lognormal", "mean": 12, "cov": 0.22}}
    times = (0.5, 1.0, 2.0, 4.0, 7.6, 8.5, 12.0, 20.0)
    return {
        "small probabilities": Case(structure(mild, 2, {"initial": 0.3}), clean, times),
        "25 detections": Case(structure(mild, 26, {"initial": 0.4}), bad, times),
        "25 detections, correlated stress": Case(structure(mild, 26, {"stress": 0.5}), bad, times),
        "25 detections, three factors": Case(
            structure(JACKET_MODEL | {"initial_depth_mm": mild["initial_depth_mm"]}, 26, three),
            bad,
            times,
        ),
    }


def gridded(case, nodes=60, depths=500):
    """[time, component], for two random growth parameters and findings without sizes."""
    spec, factor = case.spec, np.linspace(-6.5, 13.5, 81)
    model, sources = spec.deterioration["weld"], ActionTable(spec).components[0].sources
    names = [*closed_form.random_parameters(model), "initial"]
    axes = [np.linspace(-7, 13, count) for count in (nodes, nodes + 1, depths)]
    scores = dict(zip(names, np.meshgrid(*axes, indexing="ij", sparse=True), strict=True))
    posterior, kernels = np.ones(()), []
    for name, axis in zip(names, axes, strict=True):
        rho = spec.correlation.correlated.get(name, 0)
        states = factor if rho else np.zeros(1)
        kernels.append(norm.pdf(axis[:, None], np.sqrt(rho) * states, np.sqrt(1 - rho)))
        posterior = np.multiply.outer(posterior, norm.pdf(states))
    findings = [tuple(case.events.get(i, ())) for i in range(len(spec.component_names))]
    failed, given = [_state(model, scores, time)[1] for time in case.times], {}
    for own in dict.fromkeys(findings):
        likelihood = np.ones(failed[0].shape)
        for time, source, outcome, *_ in own:
            depth = _state(model, scores, time)[0]
            chance = sources[source].detection.probability_of_detection(
                depth, model.critical_depth_mm
            )
            likelihood *= chance if outcome else 1 - chance
        evidence, *joint = (
            np.einsum("abc,ai,bj,ck->ijk", likelihood * part, *kernels, optimize=True)
            for part in (1, *failed)
        )
        given[own] = np.array(joint) / evidence
        posterior = posterior * (evidence / evidence.max()) ** findings.count(own)
    return (
        np.array([np.tensordot(given[own], posterior, 3) for own in findings]).T / posterior.sum()
    )


def measured_pair(readings):
    """The jacket's hotspots 19 and 20, which are all that those readings involve."""
    data = preset("jacket").as_data()
    data |= {"components": data["components"][18:20], "system": {"type": "series"}}
    events = {0: [Finding(time, 1, 1, size) for time, size in readings.items()]}
    return Case(load_spec(data), events, (10.0,))
