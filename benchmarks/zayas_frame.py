"""Zayas-v1 against its authors' rule, which inspects and repairs whole braces.

python benchmarks/zayas_frame.py
"""

import numpy as np

from imp_agents import evaluate
from imp_agents.evaluation.costs import Estimate
from imp_gym import Model, preset

#: Their prices are for a brace, whether it has one hotspot or two.
INSPECTION, REPAIR = 2, 30


def authors_rule_cost(interval: int, count: int, episodes: int = 20_000) -> Estimate:
    """Inspect the braces most likely to have failed; repair one in the year after a detection."""
    data = preset("zayas", version=1, rho=0).as_data()
    names = [hotspot["name"] for hotspot in data["components"]]
    has = np.array([np.isin(names, own) for own in data["system"]["members"].values()])
    for hotspot, share in zip(data["components"], 1 / (has.sum(1) @ has), strict=True):
        hotspot |= {"inspection_cost": INSPECTION * share, "repair_cost": REPAIR * share}
    model = Model(data, "published")

    def rule(observations: np.ndarray) -> np.ndarray:
        view = model.view(observations)
        year = np.rint(view.time * model.horizon)[:, None]
        log_sound = np.log1p(-view.belief[..., -1].clip(0, 1 - 1e-6)) @ has.T
        rank = np.argsort(np.argsort(log_sound, axis=1, kind="stable"), axis=1)
        inspect = (rank < count) & (year > 0) & (year % interval == 0)
        return np.where((view.outcome == 1) @ has.T, 2, inspect) @ has

    return evaluate(rule, model, episodes, batched=True).cost


if __name__ == "__main__":
    print("Their best rule is 10/8, at 208.7.")
    for interval, count in ((10, 8), (10, 6), (10, 10), (8, 8), (12, 8), (15, 13)):
        print(f"every {interval} years, {count} braces: {authors_rule_cost(interval, count)}")
