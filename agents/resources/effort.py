"""Default amounts of work. They follow from the model's size and never from a clock, so that a
seed gives the same result on a busy machine as on an idle one."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from imp_gym import Model

MAX_EPISODES = 10_000_000


def episode_microseconds(model: "Model") -> float:
    """Roughly what one simulated episode takes on one core."""
    factor_states = len(model.hierarchy.weights)
    system = (len(model.system.tree.numbers) + model.system.memory_size) * factor_states / 40_000
    return model.horizon * (system + model.backend.microseconds_per_year + 0.5)


def episodes_within(model: "Model", seconds: float, low: int, high: int) -> int:
    """A round number of episodes that takes about that long."""
    episodes = min(max(seconds * 1e6 / episode_microseconds(model), low), high)
    return int(float(f"{episodes:.1g}"))
