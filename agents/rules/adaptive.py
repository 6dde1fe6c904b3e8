"""Adaptive planning (Bismut & Straub 2021, algorithm 1): search again after what was found."""

from copy import copy
from typing import NamedTuple

from imp_gym import History, InputError

from ..evaluation.costs import Difference, Evaluation, evaluate
from .periodic import Interval


class Adaptation(NamedTuple):
    """Costs are those of the remaining life, discounted to its start."""

    agent: Interval
    adapted: Evaluation
    unchanged: Evaluation
    gain: Difference


def adapt(
    agent: Interval,
    history: History,
    parameters: tuple[str, ...] = ("interval", "count", "eta", "threshold"),
    episodes: int = 2000,
    seed: int = 0,
) -> Adaptation:
    """Search those of a rule's `parameters` again, from the posterior after `history`.

    Call it once more with the returned agent whenever new records come in.
    """
    if not isinstance(agent, Interval):
        raise InputError(
            "adapt: is for the rules interval, priority and worst_first; give `target` the history "
            "in its learn()"
        )
    adapted = copy(agent)
    opened = (*parameters, "start")
    adapted.rule = {name: None if name in opened else value for name, value in agent.rule.items()}
    adapted.learn(seed, history=history)
    after, before = (evaluate(a, None, episodes, seed, history) for a in (adapted, agent))
    return Adaptation(adapted, after, before, before.minus(after))
