"""One life of the Zayas frame, with a hand-written rule."""

import gymnasium
import numpy as np

env = gymnasium.make("imp_gym:imp_gym/Zayas-v1", rho=0.4)
observation, info = env.reset(seed=0)
cost, weight, terminated = 0.0, 1.0, False
while not terminated:
    suspect = info["component_failure_probability"] > 0.01
    action = np.where(info["inspection"] == 1, 2, suspect)  # repair detections, inspect suspects
    observation, reward, terminated, _, info = env.step(action)
    cost -= weight * reward
    weight *= env.unwrapped.discount
print(f"life-cycle cost {cost:.1f}")
