"""Functions that keep state, and rules that were made under limits."""

import gymnasium
import numpy as np
import pytest
from structures import rated

from imp_agents import Agent, evaluate, make_agent
from imp_gym import InputError, Model

TARGET = {"component_annual_failure_probability": 0.2}


def structure(count, wrapped):
    env = gymnasium.make("imp_gym/Custom-v0", spec=rated(count))
    if wrapped:
        env = gymnasium.wrappers.TransformObservation(env, lambda seen: seen, env.observation_space)
    return env


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize(("count", "episodes"), [(3, 20), (3, 3), (3, 1), (1, 20), (1, 1)])
def test_a_function_that_counts_the_years_is_asked_once_a_year(count, episodes, wrapped):
    years = []

    def repair_in_the_third_year(observations):
        years.append(len(years) + 1)
        return np.full((len(observations), count), 2 * (years[-1] == 3))

    result = evaluate(repair_in_the_third_year, structure(count, wrapped), episodes)
    assert years == [1, 2, 3, 4, 5, 6]
    assert np.flatnonzero(result.yearly_costs[:, 1]).tolist() == [2]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("episodes", [1, 2, 5])
def test_one_action_does_not_pass_for_a_batch(episodes):
    def of_one_observation(observation):
        return [2 * (observation.ndim == 1)]

    assert evaluate(of_one_observation, Model(rated(1)), episodes).repairs.tolist() == [6]


def test_a_function_of_one_observation_that_keeps_state_is_warned_of():
    class Counter:
        year = 0

        def __call__(self, observation):
            self.year += 1
            return [self.year % 2] * 3

    with pytest.warns(UserWarning, match="keeps state .* many lives in turn") as caught:
        evaluate(Counter(), Model(rated()), 5)
    assert len(caught) == 1


class Inspector(Agent):
    name = "inspector"

    def _act(self, observations, state, deterministic):
        return np.ones(self.model.view(observations).age.shape), None


@pytest.mark.parametrize(
    "make",
    [
        lambda model: make_agent("do_nothing", model),
        lambda model: make_agent("interval", model, interval=2, count=2),
        lambda model: make_agent("threshold", model, threshold=0.05),
        Inspector,
    ],
    ids=["do_nothing", "interval", "threshold", "own"],
)
def test_a_rule_that_reads_no_limits_acts_without_them(make):
    free, limited = Model(rated()), Model(rated(format=2, limits=TARGET))
    rule = make(limited)
    assert (evaluate(rule, free, 30).costs == evaluate(make(free), free, 30).costs).all()
    assert rule.model is limited


def test_a_rule_that_reads_them_still_needs_them():
    rule = make_agent("target", Model(rated(format=2, limits=TARGET)), interval=2)
    with pytest.raises(InputError, match="needs an annual failure probability"):
        evaluate(rule, Model(rated()), 5)
