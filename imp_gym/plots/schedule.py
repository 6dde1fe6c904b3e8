"""What a schedule looks like: annual probabilities against targets, walls, ratings, spending."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, PercentFormatter

from .style import BLUE, GREEN, GREY, RED, YearAxis, power_of_ten, short_names, styled

PANELS_A_PAGE = 12
_COLUMNS = 3
_LONGEST_TITLE = 34
_TITLE_SIZES = (10, 9, 8)
_TITLE_OVERHANG_POINTS = 10
Curve = tuple[np.ndarray, np.ndarray]


class SawTooth(NamedTuple):
    """One component's curves, each as times and annual failure probabilities."""

    name: str
    target: float
    past: Curve
    idle: Curve
    scheduled: Curve
    inspections: Curve
    repairs: Curve


class WallForecast(NamedTuple):
    """One component's remaining wall."""

    name: str
    new_mm: float
    critical_mm: float
    times: np.ndarray
    wall_mm: np.ndarray
    """[(5%, median, 95%), time], if nothing is done."""
    readings: np.ndarray
    """[reading, (time, mm)], as are the planned readings' limits, and all repairs."""
    limits: np.ndarray
    repairs: np.ndarray


def _fitted_titles(names: Sequence[str], room_points: float) -> tuple[list[str], int]:
    """And their font size. Capitals are wider than other letters, so counting is not enough."""
    for letters in range(_LONGEST_TITLE, 8, -1):
        titles = short_names(names, letters)
        for size in _TITLE_SIZES:
            if max(_width_in_points(title, size) for title in titles) <= room_points:
                return titles, size
    return titles, size


def _width_in_points(text: str, size: int) -> float:
    font = FontProperties(size=size)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def _panels(names: Sequence[str], years: YearAxis, quantity: str) -> tuple[Figure, list[Axes]]:
    """Laid out by hand, since the automatic layout takes longer than all the drawing."""
    columns = min(len(names), _COLUMNS)
    rows = math.ceil(len(names) / columns)
    height = 1.05 + 2.0 * rows
    figure = Figure((9, height))
    figure.set_layout_engine("none")
    margins = {"left": 0.09, "right": 0.975, "bottom": 1.05 / height, "top": 1 - 0.3 / height}
    grid = figure.add_gridspec(rows, columns, hspace=0.42, wspace=0.25, **margins)
    panels = [figure.add_subplot(grid[n]) for n in range(len(names))]
    panel_points = 72 * figure.get_figwidth() * panels[0].get_position().width
    titles, size = _fitted_titles(names, panel_points + 2 * _TITLE_OVERHANG_POINTS)
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title, y=1, fontsize=size)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    figure.supxlabel(years.label, y=0.55 / height, fontsize=9)
    figure.supylabel(quantity, x=0.005, y=0.5 + 0.37 / height, fontsize=9)
    return figure, panels


@styled()
def saw_tooth_figure(teeth: Sequence[SawTooth], years: YearAxis) -> Figure:
    figure, panels = _panels([each.name for each in teeth], years, "annual failure probability")
    handles = {}
    for axes, own in zip(panels, teeth, strict=True):
        highest = max(own.past[1].max(), own.idle[1].max(), own.scheduled[1].max(), 1e-9)
        level = own.target if own.target < np.inf else highest
        low = 10 ** math.floor(math.log10(min(level, highest)) - 2)
        axes.set(yscale="log", ylim=(low, min(3 * max(highest, level), 1.5)))
        for label, (times, values), style in (
            ("as known then", own.past, {"color": GREY}),
            ("if nothing is done", own.idle, {"color": RED, "linestyle": "--"}),
            ("as scheduled", own.scheduled, {"color": BLUE}),
            ("inspection", own.inspections, {"color": BLUE, "linestyle": "", "marker": "v"}),
            ("repair", own.repairs, {"color": GREEN, "linestyle": "", "marker": "s"}),
        ):
            if len(times):
                shown = np.maximum(values, low / 2)
                (handles[label],) = axes.plot(years.origin + times, shown, markersize=4)
                handles[label].update(style)
        if own.target < np.inf:
            handles["target"] = axes.axhline(own.target, color="black", linestyle=":")
        axes.axvline(years.origin + years.now, color="black", linewidth=0.5)
        axes.yaxis.set(major_formatter=power_of_ten, minor_locator=NullLocator())
        axes.yaxis.set_major_locator(LogLocator(numticks=7))
    figure.legend(handles.values(), handles, loc="lower center", ncols=len(handles))
    return figure


@styled()
def wall_figure(walls: Sequence[WallForecast], years: YearAxis) -> Figure:
    figure, panels = _panels([each.name for each in walls], years, "remaining wall (mm)")
    handles: dict[str, Artist] = {}
    for axes, own in zip(panels, walls, strict=True):
        times, (thin, median, thick) = years.origin + own.times, own.wall_mm
        (handles["median, if nothing is done"],) = axes.plot(
            times, median, color=RED, linestyle="--"
        )
        handles["5 to 95%"] = axes.fill_between(times, thin, thick, color=RED, alpha=0.15, lw=0)
        for label, points, colour, marker in (
            ("recorded", own.readings, "black", "o"),
            ("limit of a reading", own.limits, BLUE, "v"),
            ("repair", own.repairs, GREEN, "s"),
        ):
            if len(points):
                when = years.origin + points[:, 0]
                handles[label] = axes.scatter(when, points[:, 1], 14, colour, marker=marker)
        handles["failure"] = axes.axhline(own.critical_mm, color="black", linestyle=":")
        axes.axvline(years.origin + years.now, color="black", linewidth=0.5)
        seen, margin = (
            [own.critical_mm, own.new_mm, median[0], *own.readings[:, 1]],
            (own.new_mm - own.critical_mm) / 5,
        )
        axes.set(xlim=(years.origin, times[-1]), ylim=(min(seen) - margin, max(seen) + margin / 2))
    figure.legend(handles.values(), handles, loc="lower center", ncols=len(handles))
    return figure


@styled()
def ratings_figure(
    titles: Sequence[str],
    states: Sequence[str],
    times: np.ndarray,
    probabilities: Sequence[np.ndarray],
    years: YearAxis,
) -> Figure:
    """Each panel has probabilities[time, state], on one scale of ratings."""
    figure, panels = _panels(titles, years, "chance of each rating")
    colours = colormaps["RdYlBu"](np.linspace(0.95, 0.02, len(states)))
    for axes, own in zip(panels, probabilities, strict=True):
        bands = axes.stackplot(
            years.origin + times,
            own.T[::-1],
            colors=colours[::-1],
            edgecolor="white",
            linewidth=0.3,
        )
        axes.set(ylim=(0, 1), xlim=years.origin + times[[0, -1]])
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    if len(states) <= 12:
        figure.legend(
            bands[::-1],
            [f" {state}" for state in short_names(states, 14)],
            loc="lower center",
            ncols=len(states),
            columnspacing=1,
        )
    return figure


@styled()
def spending_figure(
    first_step: int, spending: np.ndarray, budget: float, period: int, years: YearAxis
) -> Figure:
    """The mean of each year from that one on, against the budget's share for a year."""
    figure = Figure((8, 3))
    axes, steps = figure.subplots(), first_step + np.arange(len(spending))
    axes.bar(
        years.origin + steps, spending, 0.85, align="edge", color=BLUE, label="each year's work"
    )
    if budget < np.inf:
        periods = steps // period - steps[0] // period
        means = (np.bincount(periods, spending) / period)[periods]
        edges = years.origin + np.r_[steps, steps[-1] + 1]
        if period > 1:
            axes.stairs(
                means,
                edges,
                baseline=None,
                color=RED,
                label=f"spread over the {period} years of its period",
            )
        axes.axhline(budget / period, color="black", linestyle=":", label="budget, per year")
    axes.set(xlabel=years.label, ylabel="mean spending, undiscounted")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=3)
    return figure
