"""How the Zayas frame's capacities depend on the settings of the analysis.

python benchmarks/pushover_sensitivity.py
"""

import numpy as np

from imp_agents.evaluation.tables import markdown_table
from imp_gym.reliability.pushover import push_over
from imp_gym.spec.frame import load_frame

CHANGES = {
    "steps": 1000,
    "elements_per_brace": 8,
    "brace_integration_points": 5,
    "bow_ratio": 0.01,
    "max_displacement_m": 0.1,
}


def capacities_kn(**settings: float) -> np.ndarray:
    """Intact, and then without each brace in turn."""
    frame = load_frame("zayas")
    frame = frame.model_copy(update={"analysis": frame.analysis.model_copy(update=settings)})
    losses = [(), *((name,) for name in frame.removable)]
    return np.array([push_over(frame, removed).capacity_kn for removed in losses])


if __name__ == "__main__":
    usual, rows = capacities_kn(), []
    for key, value in CHANGES.items():
        changed = capacities_kn(**{key: value})
        shares = changed[1:] / usual[1:] - 1
        spread = f"{shares.min():+.1%} to {shares.max():+.1%}"
        rows.append([f"`{key}: {value}`", f"{changed[0]:.0f}", spread])
    print(markdown_table(["change of setting", "intact (kN)", "change with one brace lost"], rows))
