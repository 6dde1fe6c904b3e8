"""The static filter against a weighted Monte Carlo of the continuous model, written out here."""

import numpy as np
import pytest
from scipy import special, stats
from structures import edited, history_of
from targets import long

from imp_gym import Filter, Model, preset

MEAN_SCALE = {"fdf2": 16.26, "fdf3": 13.29, "fdf7": 8.88, "fdf10": 7.58}
RHO = np.array([0.5, 0.8, 0.6])[:, None, None]
# Hotspots 19 and 20 (indices 18, 19) sit on the braces that matter most.
CLEAN = {(6, i): "none" for i in (7, 8, 9, 10, 15, 16, 17, 18, 19)}
CASES = {
    "prior": ("new_crack", np.inf, {}),
    "clean": ("new_crack", np.inf, CLEAN),
    "detected": ("new_crack", np.inf, CLEAN | {(9, 18): "detected", (9, 4): "detected"}),
    "measured": ("new_crack", np.inf, CLEAN | {(9, 18): 3.0}),
    "measured_deep": ("new_crack", np.inf, CLEAN | {(9, 18): 12.0}),
    "many_measured": ("new_crack", 0, {(6, i): 2.0 + i / 2 for i in range(6, 11)}),
    "new_crack": ("new_crack", 0, CLEAN | {(9, 18): 6.0, (8, 16): "repair"}),
    "imperfect": ("imperfect", 1, CLEAN | {(9, 18): 6.0, (9, 19): 0.7}),
    "perfect": ("perfect", 0, CLEAN | {(9, 18): 6.0}),
}
YEARS = (10, 15, 25, 40)


def grown(initial, scale, exponent, years):
    stress = scale * np.exp(special.gammaln(1 + exponent / 0.8) / exponent)
    rate = 1e5 * np.exp(-1.5667 * exponent - 27.5166) * (stress * np.sqrt(np.pi)) ** exponent
    power = 1 - exponent / 2
    return np.maximum(initial**power + power * rate * years, 1e-30) ** (1 / power)


def likelihood(depth, event):
    missed = np.exp(-np.where(depth < 50, depth, 51) / 10)
    return missed if event == "none" else 1 - missed


def hotspot(scores, mean_scale, events, repair, threshold, random):
    """Weights [factor sample, own sample], and the chance of failure in each of YEARS."""
    initial = -special.log_ndtr(-scores[0])
    scale, exponent = mean_scale * np.exp(0.22 * scores[1] - 0.22**2 / 2), 3.5 + 0.3 * scores[2]
    weight, born, original = np.ones(initial.shape), 0, True
    for step, event in events:
        if isinstance(event, float):
            # Importance sampling: draw the depth from the reading, and grow it backwards.
            depth = event + 0.1 * random.normal(size=initial.shape)
            initial = grown(depth, scale, exponent, -(step + 1))
            score = -special.ndtri(np.clip(np.exp(-initial), 1e-300, 1 - 1e-16))
            density = stats.norm.pdf(score, scores[3], np.sqrt(0.5)) / stats.norm.pdf(score)
            weight = density * np.exp(-initial) * (initial / depth) ** (exponent / 2)
            weight *= 1 - np.exp(-depth / 10)
            for earlier in (s for s, _ in events if s < step):
                weight *= np.exp(-grown(initial, scale, exponent, earlier + 1) / 10)
        elif event != "repair":
            weight = weight * likelihood(grown(initial, scale, exponent, step + 1), event)
        if event == "repair" or (isinstance(event, float) and event > threshold):
            born, original, initial = step + 1, False, random.exponential(size=initial.shape)
            if repair == "imperfect":
                exponent = random.normal(3.5, 0.3, initial.shape)
    if not original:  # the new depth is independent of everything, so it integrates exactly
        fails = [np.exp(-grown(50.0, scale, exponent, born - year)) for year in YEARS]
        return weight, np.array(fails) * (repair != "perfect")
    if any(isinstance(event, float) for _, event in events):
        return weight, np.array([grown(initial, scale, exponent, year) >= 50 for year in YEARS])
    fails = []
    for year in YEARS:  # draw the initial depth again, from among those that fail by then
        fatal = -special.ndtri(np.exp(-grown(50.0, scale, exponent, -year)))
        chance = special.ndtr((scores[3] - fatal) / np.sqrt(0.5))
        within = special.ndtr((scores[3] - scores[0]) / np.sqrt(0.5)) * chance + 1e-300
        initial = -special.log_ndtr(np.sqrt(0.5) * special.ndtri(within) - scores[3])
        for step, event in events:
            chance = chance * likelihood(grown(initial, scale, exponent, step + 1), event)
        fails.append(chance / weight)
    return weight, np.array(fails)


def widened(scores):
    """Scores drawn wider and higher than they are, to reach the cases that fail; and weights."""
    wide = 0.6 + 1.4 * scores
    return wide, np.prod(1.4 * np.exp((scores**2 - wide**2) / 2), axis=0)


def monte_carlo(model, events, repair, threshold, factors, own=2**8):
    random = np.random.default_rng(0)
    common, weights = widened(special.ndtri(stats.qmc.Sobol(3, seed=1).random(factors)).T)
    shift = np.sqrt(RHO) * common[..., None]
    failure, done = np.empty((len(YEARS), model.size, factors)), {}
    for i, component in enumerate(model.spec.components):
        mine = tuple((step, event) for (step, at), event in sorted(events.items()) if at == i)
        if (component.deterioration, mine) not in done:
            points = stats.qmc.Sobol(3, seed=i).random(own).T[:, None]
            noise = special.ndtri((points + random.random((3, factors, 1))) % 1)
            noise[1:], base = widened(noise[1:])
            scores = [*(shift + np.sqrt(1 - RHO) * noise), shift[0]]
            with np.errstate(all="ignore"):
                scale = MEAN_SCALE[component.deterioration]
                weight, fails = hotspot(scores, scale, mine, repair, threshold, random)
            weight = (np.nan_to_num(weight) + 1e-200) * base / base.mean(1, keepdims=True)
            given_factors = (weight * fails).sum(2) / weight.sum(1)
            done[component.deterioration, mine] = weight.mean(1), given_factors
        evidence, failure[:, i] = done[component.deterioration, mine]
        weights = weights * evidence
    weights /= weights.sum()
    system = model.system.failure_probability(failure, np.tile(weights, (len(YEARS), 1)))
    return failure @ weights, system


@pytest.mark.parametrize("case", ["measured", *long(*(c for c in CASES if c != "measured"))])
def test_within_three_percent_of_the_continuous_model(case):
    repair, threshold, events = CASES[case]
    inspection = preset("jacket").inspection.model_dump() | {"immediate_repair": False}
    if threshold < np.inf:
        inspection |= {"immediate_repair": True, "repair_threshold_mm": threshold}
    model = Model(edited("jacket", repair=repair, inspection=inspection))
    forecast = Filter(model, history_of(22, 10, events)).predict()
    # In these, few samples have any weight, or few fail.
    factors = 2**13 if case in ("detected", "many_measured", "imperfect") else 2**11
    components, system = monte_carlo(model, events, repair, threshold, factors)
    at = np.array(YEARS) - 10
    assert forecast.system[at] == pytest.approx(system, rel=0.03)
    assert forecast.component[at] == pytest.approx(components, rel=0.03)


def test_two_measurements_pin_down_the_year_of_failure():
    sizes = [float(grown(2.0, 30.0, 3.7, years)) for years in (4, 8)]
    fails_after = next(year for year in range(40) if grown(2.0, 30.0, 3.7, year) >= 50)
    inspection = preset("jacket").inspection.model_dump() | {"immediate_repair": False}
    history = history_of(22, 8, {(3, 4): sizes[0], (7, 4): sizes[1]})
    forecast = Filter(edited("jacket", inspection=inspection), history).predict()
    assert abs(forecast.years[np.argmax(forecast.component[:, 4] > 0.5)] - fails_after) <= 2


def test_smoothing_revises_the_past():
    clean = Filter(preset("jacket"), history_of(22, 20, {(19, 4): "none"})).smooth()
    through = Filter(preset("jacket"), history_of(22, 20, {(19, 4): 50.0})).smooth()
    prior = Filter(preset("jacket")).predict().component[:21, 4]
    # Whatever had failed earlier is found, or missed, as a through crack.
    assert clean.component[5:20, 4] / prior[5:20] == pytest.approx(
        clean.component[20, 4] / prior[20]
    )
    assert through.component[5:20, 4] / prior[5:20] == pytest.approx(1 / prior[20], rel=0.01)
    assert through.component[20, 4] < 1e-9


def test_zayas_runs_on_it_too():
    static, chain = (Filter(preset("zayas", filter=name)).predict() for name in ("static", "chain"))
    assert static.component[5:] == pytest.approx(chain.component[5:], rel=0.005)
    # The chain forgets growth rates, and so ties late failures too closely to the initial depths.
    assert 0.8 * chain.system[30] < static.system[30] < chain.system[30]
