"""What policies do: when they spend, how large their campaigns are, and where they look."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..model import Model
from ..problem.prices import COST_PARTS
from .marks import legend_below
from .names import shortened
from .style import BLUE, GREEN, GREY, ORANGE, PART_COLOURS, PURPLE, logarithmic, styled


@styled()
def yearly_costs_figure(model: Model, costs: np.ndarray, name: str) -> Figure:
    """`costs[year, part]` are means, each valued at the start of its year."""
    figure, steps, first = Figure((9, 3.4)), np.arange(len(costs)), model.spec.first_year
    weights = {
        "Undiscounted": np.full(len(steps), model.discount**-first),
        "Discounted to the start": model.discount**steps,
    }
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, weight) in zip(panels, weights.items(), strict=True):
        below = np.zeros(len(steps))
        for part, yearly in zip(COST_PARTS, costs.T * weight, strict=True):
            if yearly.any():
                axes.bar(steps + first, yearly, 0.85, below, color=PART_COLOURS[part], label=part)
            below = below + yearly
        axes.set(title=title, xlabel="year")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].set_ylabel("mean cost")
    figure.suptitle(f"Yearly costs under {shortened(name, 60)}")
    if costs.any():
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@styled()
def campaign_sizes_figure(years_by_size: Mapping[str, np.ndarray]) -> Figure:
    """For each policy, the mean number of years per episode in which 0, 1, ... are inspected."""
    figure = Figure((7.5, 3.4))
    axes = figure.subplots()
    active = {name: years for name, years in years_by_size.items() if years[1:].any()}
    width = 0.85 / max(len(active), 1)
    colours = cycle((BLUE, ORANGE, GREEN, PURPLE, GREY))
    for number, (years, colour) in enumerate(zip(active.values(), colours, strict=False)):
        sizes = np.flatnonzero(years[1:]) + 1
        shift = (number - (len(active) - 1) / 2) * width
        axes.bar(sizes + shift, years[sizes], width, color=colour)
    axes.set(xlabel="components inspected in a year", ylabel="such years per life")
    axes.set_title("Campaign sizes" if active else "Campaign sizes: nothing is inspected")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(figure, list(axes.containers), list(active))
    return figure


@styled()
def importance_figure(
    model: Model, importance: np.ndarray, per_episode: Mapping[str, tuple[np.ndarray, np.ndarray]]
) -> Figure:
    """For each policy, each component's mean number of inspections and of repairs."""
    figure = Figure((9, 3.8))
    shown = np.maximum(importance, 1e-6 * importance.max())
    active = {name: counts for name, counts in per_episode.items() if np.any(counts)} or per_episode
    panels = figure.subplots(1, 2, sharex=True)
    for kind, (axes, label) in enumerate(zip(panels, ("inspections", "repairs"), strict=True)):
        styles = zip(cycle((BLUE, ORANGE, GREEN, PURPLE, GREY)), cycle("os^Dv"))
        for counts, (colour, marker) in zip(active.values(), styles, strict=False):
            axes.scatter(shown, counts[kind], 22, color=colour, marker=marker, alpha=0.7)
        axes.set(xscale="log", xlabel="single element importance", ylabel=f"{label} per life")
        logarithmic(axes.xaxis)
        axes.grid(alpha=0.25)
    figure.suptitle(
        f"Actions against importance, a mark for each of {model.size} components\n"
        "(importance: the rise in the system's failure probability if only that one has failed)"
    )
    legend_below(figure, list(axes.collections), list(active))
    return figure
