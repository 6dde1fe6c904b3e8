"""TorchRL: policy gradients on a native batch. Raise the rounds to see it learn.

Needs `pip install torchrl`.
"""

import gymnasium
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import GymWrapper
from torchrl.modules import ProbabilisticActor

from imp_agents import evaluate
from imp_gym import VectorComponentFeatures

torch.manual_seed(0)
lives = gymnasium.make_vec("imp_gym/KOutOfN-v0", 64, n=3, autoreset_mode="Disabled")
structure, lives = lives.unwrapped.model, VectorComponentFeatures(lives)
env = GymWrapper(lives, categorical_action_encoding=True)
env.set_seed(0)

network = torch.nn.Sequential(
    torch.nn.Linear(lives.single_observation_space.shape[0], 64),
    torch.nn.Tanh(),
    torch.nn.Linear(64, 3 * structure.size),
    torch.nn.Unflatten(-1, (structure.size, 3)),
)
actor = ProbabilisticActor(
    TensorDictModule(network, ["observation"], ["logits"]),
    in_keys=["logits"],
    distribution_class=torch.distributions.Categorical,
    default_interaction_type="random",
)
optimizer = torch.optim.Adam(network.parameters(), 3e-3)
weights = structure.discount ** torch.arange(structure.horizon)
for _ in range(20):
    with torch.no_grad():
        rollout = env.rollout(structure.horizon, actor)
    returns = (weights * rollout["next", "reward"][..., 0]).flip(1).cumsum(1).flip(1)
    advantage = (returns - returns.mean(0)) / returns.std()
    log_probability = actor.get_dist(rollout).log_prob(rollout["action"]).sum(-1)
    optimizer.zero_grad()
    (-advantage * log_probability).mean().backward()
    optimizer.step()


def greedy(features):
    return network(torch.as_tensor(features)).argmax(-1).numpy()


print(f"life-cycle cost {evaluate(greedy, lives, episodes=200).cost}")
