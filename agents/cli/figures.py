"""The figures of a run's folder."""

from pathlib import Path
from typing import Any

import numpy as np

from imp_gym import History, Model
from imp_gym.plots.costs import breakdown_figure
from imp_gym.plots.episode import EpisodeTrace, episode_figure
from imp_gym.plots.policy import campaign_sizes_figure, importance_figure, yearly_costs_figure
from imp_gym.plots.structure import actions_figure
from imp_gym.plots.style import save, shortened
from imp_gym.problem.history_check import completed
from imp_gym.simulator import Batch, smoothed

from ..evaluation.costs import Evaluation, Stream, episode_seeds, live
from ..evaluation.policy import BatchPolicy

#: Every figure that a run may hold.
FIGURES = (
    *("learning_curve", "surrogate", "cost_breakdown", "actions", "life"),
    *("yearly_costs", "campaign_sizes", "importance"),
)
_MOST_SMOOTHED = 200


def draw_figures(
    folder: Path, model: Model, policy: Any, seed: int, results: list[tuple[str, Evaluation]]
) -> None:
    """The first result is the policy's, and the others are its baselines'."""
    name, result = results[0]
    bars = [(label, found.breakdown, found.cost.stderr) for label, found in results]
    figures = {
        "cost_breakdown": breakdown_figure(bars, model.spec.name),
        "actions": actions_figure(model, result.actions),
        "life": episode_figure(
            model,
            _one_episode(policy, model, seed, result),
            f"One life under {shortened(name, 40)}",
        ),
        "yearly_costs": yearly_costs_figure(model, result.yearly_costs, name),
    }
    # The policy comes first, even beside a baseline of the same name.
    others = {label + " (baseline)" * (label == name): found for label, found in results[1:]}
    named = {name: result} | others
    if model.size > 1:
        sizes = {label: found.campaign_sizes for label, found in named.items()}
        figures["campaign_sizes"] = campaign_sizes_figure(sizes)
    importance = model.system.single_element_importance()
    if np.ptp(importance) > 0.01 * importance.max():
        counts = {label: (found.inspections, found.repairs) for label, found in named.items()}
        figures["importance"] = importance_figure(model, importance, counts)
    for stem, figure in figures.items():
        save(figure, folder / f"{stem}.png")


def _one_episode(policy: Any, model: Model, seed: int, result: Evaluation) -> EpisodeTrace:
    """An episode at the upper quartile of cost, where there is usually something to see."""
    chosen = np.argsort(result.costs, kind="stable")[3 * len(result.costs) // 4]
    batch, seeds = Batch(model, 1), episode_seeds(seed, Stream.REPORT, chosen + 1)[chosen:]
    years, beliefs = [], []
    for year in live(BatchPolicy(policy, model), batch, seeds):
        found = batch.findings
        rows = year.action, year.inspection, found.size_mm, found.follow_up > 0, found.follow_up
        years.append([row[0].copy() for row in (*rows, found.monitoring, found.monitoring_size_mm)])
        factors = model.view(year.observation[0]).factors
        beliefs.append((year.failure[0], year.system_failure[0], factors))
    history, smoothed_system = History(*zip(*years[1:], strict=True)), None
    if model.size <= _MOST_SMOOTHED:
        smoothed_system = smoothed(batch, completed(model, history), model.horizon).system
    components, system, factors = map(np.array, zip(*beliefs, strict=True))
    return EpisodeTrace(history, components, system, smoothed_system, factors)
