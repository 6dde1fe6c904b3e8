"""The one interface of all agents, learned or fixed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from importlib import import_module
from inspect import signature
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

import gymnasium
import numpy as np

from imp_gym import InputError, Model
from imp_gym.errors import one_of, suggestion
from imp_gym.files.interrupts import deferred_interrupt

from .checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from .monitor import Monitor
from .resources.devices import split_device

AGENTS = {
    "ddmac": "learners.ddmac.agent:DDMAC",
    "ddmac_paper": "learners.ddmac.agent:PaperDDMAC",
    "do_nothing": "rules.trivial:DoNothing",
    "random": "rules.trivial:Random",
    "interval": "rules.periodic:Interval",
    "priority": "rules.periodic:Priority",
    "risk_index": "rules.risk_index:RiskIndex",
    "target": "rules.due_dates:Target",
    "worst_first": "rules.worst_first:WorstFirst",
    "threshold": "solvers.threshold:Threshold",
    "schedule": "solvers.schedule:Schedule",
    "limid": "solvers.limid:Limid",
    "point_based": "solvers.point_based:PointBased",
    "ppo": "learners.ppo:PPO",
}
LEARNERS = ("ddmac", "ddmac_paper", "ppo")


def model_of(env: Any) -> Model:
    """The model behind an environment, an environment id, or a model."""
    if isinstance(env, str):
        env = gymnasium.make(env)
    model = (
        env if isinstance(env, Model) else getattr(getattr(env, "unwrapped", env), "model", None)
    )
    if not isinstance(model, Model):
        raise InputError(f"env: must be an imp-gym environment, its id or a Model, got {env!r}")
    return model


class Agent(ABC):
    """Built on an environment, an environment id or a `Model`. The verbs are those of SB3."""

    name: ClassVar[str]
    #: Whether the same history always leads to the same action.
    deterministic: ClassVar[bool] = True
    #: Whether it has networks whose inputs include the state of the limits, if there are any.
    reads_limits: ClassVar[bool] = False
    #: Trained without limits, and now acting under some that it does not see.
    blind_to_limits = False
    #: Where repairs are immediate, the measured size above which this agent wants them.
    repair_threshold_mm: float | None = None
    #: Where its networks are, as a `torch.device`. An agent without any runs on the CPU.
    device: Any = "cpu"

    def __init__(self, env: Any) -> None:
        self.model = model_of(env)

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords that build this agent again."""
        return {}

    @property
    def ready(self) -> bool:
        """Whether it can act, or still has to `learn`."""
        return True

    @property
    def has_open_parameters(self) -> bool:
        """Whether `learn` has something to settle."""
        return not self.ready

    def learn(self, seed: int = 0, monitor: Monitor | None = None) -> Self:
        """Train, solve, or search the parameters that were left open."""
        return self

    def predict(
        self,
        observation: np.ndarray,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """Actions for one observation or a batch, and the state to pass to the next call."""
        if not self.ready:
            raise InputError(f"agent '{self.name}' has not been trained; call learn() first")
        observation = np.asarray(observation, np.float32)
        self.model.view(observation)
        actions, state = self._act(np.atleast_2d(observation), state, deterministic)
        actions = self.model.actions.carried_out(np.asarray(actions, np.int64))
        return actions[0] if observation.ndim == 1 else actions, state

    @abstractmethod
    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]: ...

    def details(self) -> dict[str, Any]:
        """What else result.json should say about this agent."""
        return {}

    def write_extras(self, folder: Path) -> None:  # noqa: B027
        """Figures and files of its own, for a run's folder."""

    def _learned(self) -> dict[str, Any]:
        """Tensors and plain data that `_restore` needs."""
        return {}

    def _restore(self, learned: Mapping[str, Any]) -> None:  # noqa: B027
        """The inverse of `_learned`."""

    def checkpoint(self, resumable: bool = True) -> Checkpoint:
        """What `save` writes."""
        learned = {k: v for k, v in self._learned().items() if resumable or k != "training"}
        model = self.model
        spec = model.spec.without_limits() if self.blind_to_limits else model.spec
        return Checkpoint(self.name, self.parameters, spec, model.accounting, learned)

    @deferred_interrupt()
    def save(self, path: str | PathLike[str], resumable: bool = True) -> None:
        """Write a checkpoint. Unless `resumable`, it lacks what an unfinished training needs."""
        write_checkpoint(Path(path), self.checkpoint(resumable))

    @classmethod
    def load(cls, path: str | PathLike[str], env: Any = None, device: Any = "auto") -> "Agent":
        """The agent stored in a checkpoint or a run's folder.

        Args:
            env: if given, it must have the structure that the agent was made for.
            device: `auto`, `cpu`, `cuda`, `cuda:N` or `mps`; where networks act and train on.
        """
        path = Path(path) / "best.pt" if Path(path).is_dir() else Path(path)
        checkpoint = read_checkpoint(path)
        if not issubclass(agent_class(checkpoint.agent), cls):
            raise InputError(f"{path}: holds a '{checkpoint.agent}' agent, not a {cls.__name__}")
        model = Model(checkpoint.spec, checkpoint.accounting) if env is None else model_of(env)
        checkpoint.check_fits(model.spec, path)
        return restored(checkpoint, model, device)


def restored(checkpoint: Checkpoint, model: Model, device: Any = "cpu") -> Agent:
    """The checkpoint's agent, on a model that it fits."""
    split_device(device)
    placement = {"device": device}
    if "device" not in signature(agent_class(checkpoint.agent)).parameters:
        placement = {}
    reads, had_limits = agent_class(checkpoint.agent).reads_limits, checkpoint.spec.has_limits
    _check_limits_seen(reads and had_limits, model)
    blind = reads and not had_limits and model.limits is not None
    own = Model(model.spec.without_limits(), model.accounting) if blind else model
    agent = make_agent(checkpoint.agent, own, **checkpoint.parameters | placement)
    agent._restore(checkpoint.learned)
    agent.model, agent.blind_to_limits = model, blind
    return agent


def freed_of_limits(agent: Agent, model: Model) -> Agent:
    """An agent that was made under limits, for the same structure without them."""
    name = getattr(agent, "name", "")
    if name in AGENTS and type(agent) is agent_class(name):
        return restored(agent.checkpoint(resumable=False), model, agent.device)
    # An agent of the user's own making cannot be built again.
    _check_limits_seen(agent.reads_limits and not agent.blind_to_limits, model)
    freed = copy(agent)
    freed.model = model
    return freed


def _check_limits_seen(needs_them: bool, model: Model) -> None:
    if needs_them and not model.limits:
        raise InputError(
            "the agent was made for a structure with limits, and reads their state; give this "
            "environment limits too, however loose"
        )


def agent_class(name: str) -> type[Agent]:
    module, class_name = AGENTS[one_of("agent", name, AGENTS)].split(":")
    return getattr(import_module(f".{module}", __package__), class_name)


def make_agent(name: str, env: Any, /, **parameters: Any) -> Agent:
    """The agent behind `agent=NAME`, for an environment, its id or a `Model`.

    The parameters are the keys of conf/agent/NAME.yaml. Call `learn` on it to train or search.
    """
    cls = agent_class(name)
    known = signature(cls).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
        for key in set(parameters) - set(known):
            raise InputError(f"agent: unknown option '{key}'; {suggestion(key, list(known)[1:])}")
    return cls(env, **parameters)
