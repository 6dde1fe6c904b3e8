"""DDMAC behind the common agent interface."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

import numpy as np
import torch

from imp_gym.errors import whole_number

from ...agent import Agent
from ...monitor import Monitor
from ...resources.devices import choose_device
from ..settings import read_settings
from .acting import explore, greedy
from .design import Design
from .joint_critic import JointCritic
from .joint_trainer import JointTrainer, joint_episodes
from .paper import PaperDesign
from .settings import DDMACSettings
from .shared import SharedDesign
from .trainer import Trainer, sharpness_after


class DDMAC(Agent):
    """Decentralised actors and a central critic, trained off-policy (Morato et al. 2023).

    Args:
        device: `auto`, `cpu`, `cuda`, `cuda:N` or `mps`; where it trains, and then acts.
        settings: any key of conf/agent/ddmac.yaml.
    """

    name = "ddmac"
    reads_limits = True

    def __init__(self, env: Any, device: str = "auto", **settings: Any) -> None:
        super().__init__(env)
        self.settings = read_settings(DDMACSettings, self.name, settings)
        self.device = choose_device(device)
        self.design = self._new_design(seed=0)
        self._trained = False
        self._trainer: Trainer | None = None
        self._joint_trainer: JointTrainer | None = None
        #: Where it costs less than the actor, the policy is the best action by this critic.
        self.joint_critic: JointCritic | None = None
        self._unfinished: dict[str, Any] | None = None
        self._random = np.random.default_rng(0)

    def _new_design(self, seed: int) -> Design:
        with _seeded(seed):
            cls = SharedDesign if self.settings.design == "shared" else PaperDesign
            return cls(self.model, self.settings)

    def _new_joint_critic(self, seed: int) -> JointCritic:
        assert self.settings.joint
        with _seeded(seed):
            return JointCritic(self.model, self.settings.joint.width).to(self.device)

    @property
    def parameters(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json")

    @property
    def ready(self) -> bool:
        return self._trained

    def learn(self, seed: int = 0, monitor: Monitor | None = None) -> Self:
        """Train anew; or go on, if this agent was loaded from an unfinished training."""
        seed = whole_number("seed", seed, 0, 2**63 - 1)
        if self._unfinished:
            seed = self._unfinished["seed"]
        self.design, self.blind_to_limits = self._new_design(seed), False
        trainer = Trainer(self.model, self.design, self.settings, seed, self.device)
        episodes, joint = joint_episodes(self.model, self.settings), None
        if episodes:
            joint = JointTrainer(self.model, self.settings, seed, self._new_joint_critic(seed))
        if self._unfinished:
            trainer.restore(self._unfinished)
            if joint:
                joint.restore(self._unfinished["joint"])
        self._trainer, self._joint_trainer, self.joint_critic = trainer, joint, None
        self._trained, self._unfinished, monitor = True, None, monitor or Monitor()
        trainer.run(monitor, episodes)
        self.design.actor.load_state_dict(trainer.best_actor)
        if joint:
            joint.run(monitor, trainer.episodes)
            actor = partial(greedy, self.design, self.design.actor)
            scores, joint_wins = trainer.selection.duel(joint.averaged.best, actor)
            self.joint_critic = joint.averaged if joint_wins else None
            monitor.scalars(trainer.episodes + episodes, scores)
        self._trainer = self._joint_trainer = None
        return self

    def details(self) -> dict[str, Any]:
        return {"acts_by": "the joint critic"} if self.joint_critic else {}

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        if deterministic and self.joint_critic:
            return self.joint_critic.best(observations), None
        if deterministic:
            return greedy(self.design, self.design.actor, observations), None
        inputs = self.design.inputs(observations)
        return explore(self.design, inputs, 0, self._random).actions, None

    def _learned(self) -> dict[str, Any]:
        if not self._trained:
            return {}
        actor = self._trainer.best_actor if self._trainer else self.design.actor.state_dict()
        training = self._trainer.state() if self._trainer else self._unfinished
        if training and self._joint_trainer:
            training["joint"] = self._joint_trainer.state()
        return {
            "actor": actor,
            "joint_critic": self.joint_critic and self.joint_critic.state_dict(),
            "sharpness": self.design.sharpness,
            "random": self._random.bit_generator.state,
        } | ({"training": training} if training else {})

    def _restore(self, learned: Mapping[str, Any]) -> None:
        self._trained, self._unfinished = bool(learned), learned.get("training")
        if not learned:
            return
        self.design.to(self.device).actor.load_state_dict(learned["actor"])
        self.joint_critic = self._new_joint_critic(0) if learned["joint_critic"] else None
        if self.joint_critic:
            self.joint_critic.load_state_dict(learned["joint_critic"])
        rounds_done = self._unfinished["round"] if self._unfinished else None
        self.design.sharpness = learned["sharpness"] or sharpness_after(
            self.model, self.settings, rounds_done
        )
        if learned["random"]:
            self._random.bit_generator.state = learned["random"]


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        yield


class PaperDDMAC(DDMAC):
    """DDMAC with the paper's algorithm and networks; see conf/agent/ddmac_paper.yaml."""

    name = "ddmac_paper"
