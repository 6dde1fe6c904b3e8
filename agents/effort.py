"""Default amounts of work. They follow from the model's size and never from a clock, so that a
seed gives the same result on a busy machine as on an idle one."""

from imp_gym import Model
from imp_gym.inference.static_filter import StaticFilter
from imp_gym.inference.static_tables import Hotspot


def episode_microseconds(model: Model) -> float:
    """Roughly what one simulated life takes on one core."""
    factor_states = len(model.hierarchy.weights)
    system = (len(model.system.tree.numbers) + model.system.memory_size) * factor_states / 40_000
    beliefs = model.size * (0.1 + model.layout.states * factor_states / 2500)
    if isinstance(model.backend, StaticFilter):
        beliefs = sum(map(_static_year_microseconds, model.backend.hotspots))
    return model.horizon * (system + beliefs + 0.5)


def _static_year_microseconds(hotspot: Hotspot) -> float:
    """Fitted to a rule that inspects a third of the hotspots every five years."""
    lattice, sources = hotspot.lattice, hotspot.kind.sources.values()
    nodes = (lattice.prior[:, :: lattice.refinement] > 0).sum()
    measured = 2.4 if any(source.measures_size for source in sources) else 1
    assessed = 1 if hotspot.lives.failed_share is None else 3
    return float(nodes * (0.045 + 0.0026 * hotspot.depth_ratio.shape[1]) * measured * assessed)


def episodes_within(model: Model, seconds: float, low: int, high: int) -> int:
    """A round number of episodes that takes about that long."""
    episodes = min(max(seconds * 1e6 / episode_microseconds(model), low), high)
    return int(float(f"{episodes:.1g}"))
