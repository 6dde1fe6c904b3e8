"""The continuous crack model by brute force: a dense, even grid of every parameter's score.

It shares only Paris' law and the spec with the static filter. Correlations are single numbers, and
repairs always succeed.
"""

from functools import cache, reduce

import numpy as np
from scipy.special import ndtr

from imp_gym.deterioration.paris import closed_form
from imp_gym.inference.kinds import component_kinds
from imp_gym.problem.events import Finding
from imp_gym.problem.history_check import completed
from imp_gym.problem.history_events import dated_events
from imp_gym.spec.maintenance import REDRAWN


def given(scores, rho, factor):
    """p[factor state, score]"""
    density = np.exp(-((scores - np.sqrt(rho) * factor[:, None]) ** 2) / 2 / (1 - rho))
    return density / density.sum(1, keepdims=True)


class Hotspot:
    def __init__(self, kind, correlation, factors, nodes, depths):
        self.kind, self.crack = kind, kind.deterioration
        self.deeper = cache(self.deeper)  # components of one kind are asked the same
        self.names = [*closed_form.random_parameters(self.crack), "initial"]
        axis, self.z = np.linspace(-5.5, 7.5, nodes), np.linspace(-6, 10, depths)
        axes = [axis] * (len(self.names) - 1)
        mesh = dict(zip(self.names, np.meshgrid(*axes, indexing="ij"), strict=False))
        self.rate, self.power = (part[..., None] for part in closed_form.growth(self.crack, mesh))
        self.initial = np.maximum(self.crack.initial_depth_mm.at_score(self.z), 1e-12)
        pairs = list(zip(self.names, [*axes, self.z], strict=True))
        self.free = [given(scores, 0, np.zeros(1)) for _, scores in pairs]
        self.tied = [
            given(scores, correlation[name], factors[name]) if name in correlation else free
            for (name, scores), free in zip(pairs, self.free, strict=True)
        ]

    def likelihood(self, finding, age):
        look, wall = self.kind.sources[finding.source], self.crack.critical_depth_mm
        depth = np.minimum(closed_form.depth_after(self.initial, self.rate, self.power, age), wall)
        found = look.detection.probability_of_detection(depth, wall)
        if not finding.size_mm:
            return found if finding.outcome else 1 - found
        miss = (min(finding.size_mm, wall) - depth) / look.sizing_error_mm
        return found * np.exp(-(miss**2) / 2) / ndtr(depth / look.sizing_error_mm)

    def deeper(self, depth, age):
        """The share of each point's cell that is at least that deep."""
        start = closed_form.depth_after(np.array(depth), self.rate, self.power, -age)
        cut = self.crack.initial_depth_mm.score(start)
        return ((self.z - cut) / (self.z[1] - self.z[0]) + 0.5).clip(0, 1)

    def summed(self, values, axes, tied):
        for axis in axes:
            prior = (self.tied if tied[axis] else self.free)[axis]
            values = np.moveaxis(np.moveaxis(values, axis, -1) @ prior.T, -1, axis)
        return values

    def chances(self, events, now, questions):
        """Evidence, and [question] given it, by factor state. A question is a depth and years."""
        everything = range(len(self.names) - 1, -1, -1)
        life = np.ones((*self.rate.shape[:-1], len(self.z)))
        born, tied, sound = 0, [True] * len(self.names), False
        ended = []  # each earlier life's likelihood, what its repair drew again, and `tied`
        for event in events:
            if isinstance(event, Finding):
                age = round(event.time) - born
                life = life if sound else life * self.likelihood(event, age)
            else:
                effect = self.kind.repairs[event.action].effect
                redrawn = [
                    a for a in everything if self.names[a] in REDRAWN.get(effect, self.names)
                ]
                ended.append((life, redrawn))
                life, sound = np.ones(life.shape), effect == "perfect"
                born = round(event.restart or event.time)

        def total(last):
            # From the last life back: sum out what was drawn for it, which only the first ties.
            for earlier, redrawn in reversed(ended):
                last = earlier * self.summed(last, redrawn, [False] * len(tied))
            return self.summed(last, everything, tied)

        evidence = total(life)
        asked = [
            total(life * self.deeper(d, now - born + years)) * (not sound) for d, years in questions
        ]
        return evidence, np.array(asked) / np.maximum(evidence, 1e-300)


def posterior(model, history, questions, factors, prior=None, nodes=45, depths=640):
    """p[factor state], and [question, component, factor state] of a crack that deep by then.

    `factors` has each correlated parameter's scores; the states are all their combinations. A
    question's depth of None is the wall.
    """
    kinds, index = component_kinds(model.spec, model.actions)
    correlation, history = model.spec.correlation.correlated, completed(model, history)
    hotspots = [Hotspot(kind, correlation, factors, nodes, depths) for kind in kinds]
    densities = [np.exp(-(scores**2) / 2) for scores in factors.values()]
    weights = reduce(np.multiply.outer, densities, np.ones(())).ravel() if prior is None else prior
    answers, known = [], {}
    for number, events in zip(index, dated_events(model.actions, history), strict=True):
        hotspot, key = hotspots[number], (number, repr(events))
        if key not in known:
            wall = hotspot.crack.critical_depth_mm
            own = hotspot.chances(
                events, len(history), [(depth or wall, years) for depth, years in questions]
            )
            order = [hotspot.names.index(name) - len(hotspot.names) for name in factors]
            moved = (np.moveaxis(part, order, range(-len(order), 0)) for part in own)
            known[key] = [part.reshape(-1, len(weights)) for part in moved]
        weights = weights * known[key][0][0]
        weights, answers = weights / weights.sum(), [*answers, known[key][1]]
    return weights, np.stack(answers, 1)
