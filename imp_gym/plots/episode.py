"""Failure probabilities over time."""

import textwrap
from collections.abc import Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..model import Model
from ..problem.codes import MONITORING, UNSEEN
from ..problem.definition import Problem
from ..problem.history import History
from ..problem.history_check import completed
from .marks import add_legend, finding_marks, repair_marks
from .style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    YearAxis,
    logarithmic,
    short_names,
    styled,
)

_MAX_ROWS = 50
_FACTOR_NAMES = {"initial": "initial damage", "ln_c": "ln C"}


def system_figure_name(model: Problem) -> str:
    """What the system's F is. Its annual failure probability looks a year further."""
    if not model.prices.annual:
        return "cumulative failure probability"
    has_a_load = model.spec.system.type in ("rsr", "capacity")
    return "chance of collapse under a year's load" if has_a_load else "chance of being failed"


def _system_axes(axes: Axes, name: str, highest: float, lowest: float) -> None:
    highest = max(highest, 1e-12)
    axes.set_ylim(max(lowest, highest * 1e-5) / 2, highest * 2)  # first, as all may be zero
    axes.set(yscale="log", ylabel=textwrap.fill(f"system's {name}", 22))
    logarithmic(axes.yaxis)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.25)


class EpisodeTrace(NamedTuple):
    """Times start at 0. A belief is that of its own time, unless it is `smoothed_system`."""

    history: History
    components: np.ndarray  # [time, component]: failure probabilities
    system: np.ndarray  # [time]
    smoothed_system: np.ndarray | None = None  # [time]: given the whole episode's findings
    factors: np.ndarray = np.zeros(0)  # [time, factor state]: over `model.factor_scores`, or empty


@styled()
def episode_figure(model: Problem, trace: EpisodeTrace, title: str) -> Figure:
    """Marks sit at their year's end."""
    history, components, system = trace.history, trace.components, trace.system
    busiest = np.lexsort((-components.max(0), -np.count_nonzero(history.actions, axis=0)))
    shown = np.sort(busiest[:_MAX_ROWS])
    heights = [1.8, *[1.1] * bool(trace.factors.size), 0.7 + 0.17 * len(shown)]
    figure = Figure((9, 1.1 + sum(heights)))
    top, *middle, bottom = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    top.plot(system, color=RED, label="as known at the time")
    if trace.smoothed_system is not None:
        top.plot(trace.smoothed_system, ":", color=BLUE, label="smoothed by all later findings")
        top.legend(fontsize=8)
    top.set_title(
        title if len(shown) == model.size else f"{title} ({len(shown)} busiest components)"
    )
    seen = np.r_[system, [] if trace.smoothed_system is None else trace.smoothed_system]
    _system_axes(top, system_figure_name(model), seen.max(), seen.min())
    for axes in middle:
        assert isinstance(model, Model)
        _draw_factors(axes, model, trace.factors)
    values = np.maximum(components[:, shown].T, 1e-300)
    image = bottom.imshow(
        values, cmap="YlOrRd", norm=LogNorm(1e-5, 1, clip=True), aspect="auto", alpha=0.75
    )
    logarithmic(figure.colorbar(image, ax=bottom, label="cumulative failure probability").ax.yaxis)
    findings = finding_marks(model, *_findings(history))
    marks, handles = [*findings, *repair_marks(model, _repairs(model, history))], []
    for number, (_, where, style) in enumerate(marks):
        *turn, step, row = np.nonzero(where[..., shown])
        # A year's further findings stand to the left of its first.
        time = step + 1 - 0.3 * np.minimum(turn[0], 2) if turn else step + 1
        handles.append(bottom.scatter(time, row, 26 if number < len(findings) else 90, **style))
    bottom.set_yticks(
        range(len(shown)), short_names([model.names[i] for i in shown], 30), fontsize=7
    )
    bottom.set_xlabel("completed years of service")
    add_legend(figure, handles, marks)
    return figure


def _draw_factors(axes: Axes, model: Model, beliefs: np.ndarray) -> None:
    """A common factor is standard normal before any finding."""
    counts = {name: own.loadings.shape[1] for name, own in model.hierarchy.parameters.items()}
    names = [
        _FACTOR_NAMES.get(name, name) + f" {number + 1}" * (count > 1)
        for name, count in counts.items()
        for number in range(count)
    ]
    colours = cycle((BLUE, ORANGE, GREEN, PURPLE))
    for name, scores, colour in zip(names, model.factor_scores.T, colours, strict=False):
        mean = beliefs @ scores
        spread = np.sqrt(np.maximum(beliefs @ scores**2 - mean**2, 0))
        axes.fill_between(range(len(mean)), mean - spread, mean + spread, color=colour, alpha=0.15)
        axes.plot(mean, color=colour, label=name)
    axes.set_ylabel("common factor,\nmean ± 1 sd")
    axes.legend(fontsize=8, ncols=len(names))
    axes.grid(alpha=0.25)


def _findings(history: History) -> tuple[np.ndarray, np.ndarray]:
    """Sources and outcomes [round, year, component]."""
    sources, outcomes = np.full((2, 3, *history.actions.shape), UNSEEN)
    outcomes[0], outcomes[2] = history.outcomes, history.monitoring
    sources[0], sources[2] = history.actions, MONITORING
    for entry in reversed(history.further):
        at = 1, entry.step, entry.component
        sources[at], outcomes[at] = entry.action, entry.outcome
    return np.where(outcomes == UNSEEN, UNSEEN, sources), outcomes


def _repairs(model: Problem, history: History) -> np.ndarray:
    history = completed(model, history)
    return np.maximum(
        history.actions * model.actions.is_repair[history.actions], history.repaired_by
    )


@styled()
def forecast_figure(
    model: Problem, curves: Mapping[str, tuple[np.ndarray, np.ndarray]], years: YearAxis
) -> Figure:
    """Times and the system's probabilities: until now, if nothing is done, and under plans."""
    figure = Figure((8, 3.6))
    axes = figure.subplots()
    styles = (GREY, "-"), (RED, "--"), (BLUE, "-"), (GREEN, "-")
    for (label, (times, values)), (colour, line) in zip(curves.items(), styles, strict=False):
        axes.plot(years.origin + times, values, line, color=colour, label=label)
    axes.axvline(years.origin + years.now, color="black", linewidth=0.6)
    everything = np.concatenate([values for _, values in curves.values()])
    _system_axes(axes, system_figure_name(model), everything.max(), everything.min())
    axes.set(xlabel=years.label, title="The whole structure")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled()
def audit_figure(
    curves: Mapping[str, Mapping[str, tuple[np.ndarray, np.ndarray]]], years_before: int
) -> Figure:
    """For each title and each account: the mean in every year, and its standard error."""
    figure = Figure((4.5 * len(curves), 3.6))
    for axes, (title, accounts) in zip(
        figure.subplots(1, len(curves)), curves.items(), strict=True
    ):
        styles = (BLUE, "-"), (RED, "--"), (GREY, ":")
        for (name, (mean, error)), (colour, line) in zip(accounts.items(), styles, strict=False):
            years = years_before + np.arange(1, len(mean) + 1)
            low, high = np.maximum(mean - 2 * error, 0), mean + 2 * error
            axes.fill_between(years, low, high, color=colour, alpha=0.15, linewidth=0)
            axes.plot(years, mean, line, color=colour, label=f"{name}, ± 2 standard errors")
        axes.set(title=title, xlabel="completed years of service", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
