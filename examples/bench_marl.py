"""BenchMARL: MAPPO with one agent a hotspot. Raise the iterations to see it learn.

Needs `pip install benchmarl`, and the extra `pettingzoo`.
"""

import tempfile

import torch
from benchmarl.algorithms import MappoConfig
from benchmarl.environments.pettingzoo.common import PettingZooClass
from benchmarl.experiment import Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from tensordict import TensorDict
from torchrl.envs import PettingZooWrapper

from imp_agents import evaluate
from imp_gym.features import Features
from imp_gym.pettingzoo import parallel_env


def team():
    return parallel_env("imp_gym/KOutOfN-v0", features=True, n=3)


class Maintenance(PettingZooClass):
    def get_env_fun(self, num_envs, continuous_actions, seed, device):
        return lambda: PettingZooWrapper(
            team(), categorical_actions=True, return_state=True, seed=seed, device=device
        )

    def supports_discrete_actions(self):
        return True

    def has_state(self):
        return True

    def has_render(self, env):
        return False


structure = team().model
config = ExperimentConfig.get_from_yaml()
config.gamma, config.lr, config.max_n_iters = structure.discount, 1e-3, 3
config.on_policy_collected_frames_per_batch, config.on_policy_n_envs_per_worker = 300, 1
config.on_policy_minibatch_size, config.on_policy_n_minibatch_iters = 100, 4
config.evaluation, config.loggers, config.create_json = False, [], False
with tempfile.TemporaryDirectory() as config.save_folder:
    task = Maintenance("k_out_of_n", {"max_cycles": structure.horizon})
    experiment = Experiment(task, MappoConfig.get_from_yaml(), MlpConfig.get_from_yaml(), 0, config)
    experiment.run()

features = Features(structure)


@torch.no_grad()
def greedy(observations):
    seen = torch.as_tensor(features(observations))
    agents = TensorDict({"observation": seen}, seen.shape[:2])
    chosen = experiment.policy(TensorDict({"component": agents}, len(seen)))
    return chosen["component", "logits"].argmax(-1).numpy()


print(f"life-cycle cost {evaluate(greedy, structure, episodes=200, batched=True).cost}")
