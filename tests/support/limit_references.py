"""The chain under limits, replayed and searched in plain NumPy."""

from functools import cache

import numpy as np

from imp_agents.evaluation.policy import BatchPolicy
from imp_gym.simulator import Batch


class Replay:
    """Beliefs p[life, factor state, state] of many lives, from what was done and found."""

    def __init__(self, model, lives):
        self.model, self.chains = model, [model.chain(i) for i in range(model.size)]
        self.weights = np.tile(model.hierarchy.weights, (lives, 1))
        priors = (chain.prior(model.hierarchy, i) for i, chain in enumerate(self.chains))
        self.beliefs = [np.tile(prior, (lives, 1, 1)) for prior in priors]
        self.age = np.zeros((lives, model.size), int)

    def grown(self, i, belief, age):
        later = np.empty_like(belief)
        for years in np.unique(age):
            later[age == years] = belief[age == years] @ self.chains[i].transition(years).toarray()
        return later

    def step(self, actions, outcomes):
        """Returns the year's annual probabilities: [life, component], and the system's [life]."""
        start, end, before = [], [], self.weights
        for i, (chain, belief) in enumerate(zip(self.chains, self.beliefs, strict=True)):
            for action, effect in chain.effects.items():
                belief[actions[:, i] == action] = effect.on(belief[actions[:, i] == action])
            ages = ~self.model.actions.is_repair[actions[:, i]]
            start.append(belief @ chain.failed)
            belief[ages] = self.grown(i, belief[ages], self.age[ages, i])
            self.age[:, i] = (self.age[:, i] + 1) * ages
            end.append(belief @ chain.failed)
            for method, likelihood in chain.likelihoods.items():
                seen = (actions[:, i] == method) & (outcomes[:, i] >= 0)
                joint = belief[seen] * likelihood[outcomes[seen, i], None]
                belief[seen] = joint / np.maximum(joint.sum(2, keepdims=True), 1e-300)
                self.weights = self.weights.copy()
                self.weights[seen] *= joint.sum(2)
        self.weights /= self.weights.sum(1, keepdims=True)
        both = np.stack(start, 1), np.stack(end, 1)
        first, last = (np.einsum("eig,eg->ei", each, before) for each in both)
        whole, later = (self.model.system.failure_probability(each, before) for each in both)
        with np.errstate(divide="ignore", invalid="ignore"):  # for what has surely failed
            return (last - first) / (1 - first), (later - whole) / (1 - whole)


def compliance(policy, model, lives, seed=0):
    """How often each limit was passed, with and without a report of that."""
    limits, table = model.limits, model.actions
    batch, acting, replay = Batch(model, lives), BatchPolicy(policy, model), Replay(model, lives)
    year, spent = batch.reset(seed * lives + np.arange(lives, dtype=np.uint64)), np.zeros(lives)
    counts = dict.fromkeys(("target", "system", "budget", "reported", "overruns", "added"), 0)
    for step in range(model.horizon):
        year = batch.step(batch.checked(acting(year.observation), (lives, model.size)))
        done, (annual, system) = batch.enforcement, replay.step(year.action, year.inspection)
        cost = table.cost[np.arange(model.size), year.action].sum(1)
        cost += limits.campaign * year.action.any(1)
        spent = spent * (step % limits.period > 0) + cost
        beyond, unreachable = (
            np.minimum(spent - limits.budget, cost),
            done.system_annual > limits.system_target,
        )
        counts["target"] += ((annual > limits.target * (1 + 1e-6)) & ~done.missed).sum()
        counts["system"] += ((system > limits.system_target * (1 + 1e-6)) & ~unreachable).sum()
        counts["budget"] += (beyond > done.overrun + 1e-6).sum()
        counts["reported"] += done.missed.sum() + unreachable.sum()
        counts["overruns"] += (done.overrun > 0).sum()
        counts["added"] += done.added.sum()
    return {name: int(count) for name, count in counts.items()}


def optimum_under_target(model):
    """Of one component with one method and one repair that renews, over every history."""
    chain, prices, target = model.chain(0), model.prices, model.limits.target[0]
    _, inspection, repair = prices.action[0]

    @cache
    def when_new(year):
        return values(chain.initial[None], year, 0)[0]

    def values(beliefs, year, age):
        if year == model.horizon or not len(beliefs):
            return np.zeros(len(beliefs))
        grown = beliefs @ chain.transition(age).toarray()
        rise = (grown - beliefs) @ chain.failed
        best = np.full(len(beliefs), repair + model.discount * when_new(year + 1))
        free = rise <= target * (1 - beliefs @ chain.failed)
        joint = np.array([grown[free] * row for row in (1.0, *chain.likelihoods[1])])
        chances = joint.sum(2)
        after = (joint / chances[..., None]).reshape(-1, chain.size)
        idle, clean, found = (
            model.discount * chances * values(after, year + 1, age + 1).reshape(3, -1)
        )
        staying = prices.failure * rise[free] + np.minimum(idle, inspection + clean + found)
        best[free] = np.minimum(best[free], staying)
        return best

    return when_new(0)
