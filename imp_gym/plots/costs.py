"""Life-cycle costs of agents."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .marks import legend_below
from .names import short_names, shortened
from .style import BLUE, GREEN, GREY, ORANGE, PART_COLOURS, PURPLE, RED, logarithmic, styled

#: A label, the mean of each cost part, and the standard error of their sum.
Bar = tuple[str, Mapping[str, float], float]


@styled()
def breakdown_figure(bars: Sequence[Bar], title: str, cut_off: bool = True) -> Figure:
    """Bars of the costs' parts. With `cut_off`, one that would dwarf the others is cut."""
    figure = Figure((8.5, 1.3 + 0.42 * len(bars)))
    axes, rows = figure.subplots(), range(len(bars))
    totals = np.zeros(len(bars))
    for part, colour in PART_COLOURS.items():
        widths = np.array([parts[part] for _, parts, _ in bars])
        if widths.any():
            axes.barh(rows, widths, 0.65, totals, color=colour, label=part)
        totals += widths
    limit = totals.max() or 1
    if cut_off and len(bars) > 2 and limit > 2 * np.sort(totals)[-2] > 0:
        limit = 1.3 * np.sort(totals)[-2]
    for row, total, (_, _, error) in zip(rows, totals, bars, strict=True):
        text = f"{total:,.0f} ± {error:,.0f}" if total >= 1000 else f"{total:.4g} ± {error:.2g}"
        if total > limit:
            axes.text(1.18 * limit, row, text + " →", ha="right", va="center", color="white")
        else:
            axes.text(total + 0.01 * limit, row, text, va="center")
    axes.set_yticks(rows, short_names([label for label, _, _ in bars], 44))
    axes.set(xlim=(0, 1.2 * limit), xlabel="discounted life-cycle cost", title=shortened(title, 56))
    axes.invert_yaxis()
    if totals.any():
        figure.legend(loc="outside lower center", ncols=4)
    return figure


@styled()
def learning_figure(
    curve: Sequence[Sequence[float]], baselines: Mapping[str, float], unit: str
) -> Figure:
    figure = Figure((7.5, 4))
    axes = figure.subplots()
    steps, costs = np.array(curve).T
    axes.plot(steps, costs, "o-", color=BLUE, markersize=3)
    for cost, colour in zip(baselines.values(), cycle((GREY, ORANGE, GREEN, PURPLE))):
        axes.axhline(cost, color=colour, linestyle="--")
    everything = np.r_[costs, list(baselines.values())]
    if everything.max() > 4 * everything.min() > 0:
        axes.set_yscale("log")
        logarithmic(axes.yaxis)
    axes.set(xlabel=unit, ylabel="discounted life-cycle cost", title="Learning curve")
    legend_below(figure, list(axes.lines), ["this run, on selection episodes", *baselines])
    return figure


@styled()
def sweep_figure(key: str, values: Sequence[float], bars: Sequence[Bar]) -> Figure:
    """Costs against one numeric option."""
    figure = Figure((7.5, 4))
    axes = figure.subplots()
    totals = [sum(parts.values()) for _, parts, _ in bars]
    axes.errorbar(
        values, totals, [2 * bar[2] for bar in bars], fmt="o-", color="black", label="total"
    )
    for part, colour in PART_COLOURS.items():
        if any(costs := [parts[part] for _, parts, _ in bars]):
            axes.plot(values, costs, ".-", color=colour, label=part)
    axes.set(xlabel=key, ylabel="discounted life-cycle cost", ylim=(0, None))
    _scale_to(axes, values)
    figure.legend(loc="outside lower center", ncols=5)
    return figure


@styled()
def trade_off_figure(
    limit: str, quantity: str, curves: Mapping[str, Mapping[float, tuple[float, float]]]
) -> Figure:
    """Each curve has, for values of the limit, the cost or risk and its standard error."""
    figure = Figure((7.5, 4))
    axes = figure.subplots()
    styles = zip(cycle((GREY, ORANGE, GREEN, BLUE, PURPLE, RED)), cycle("os^Dv"))
    for points, (colour, marker) in zip(curves.values(), styles, strict=False):
        values = sorted(points)
        mean, error = np.array([points[value] for value in values]).T
        axes.errorbar(values, mean, 2 * error, fmt=f"{marker}-", color=colour, ms=4)
    axes.set(xlabel=limit, ylabel=f"discounted life-cycle {quantity}")
    heights = [mean for points in curves.values() for mean, _ in points.values()]
    if max(heights) > 10 * min(heights) > 0:
        axes.set_yscale("log")
        logarithmic(axes.yaxis)
    else:
        axes.set_ylim(0, None)
    _scale_to(axes, [value for points in curves.values() for value in points])
    axes.grid(alpha=0.25)
    legend_below(figure, list(axes.containers), list(curves))
    return figure


def _scale_to(axes: Axes, values: Sequence[float]) -> None:
    if max(values) >= 10 * min(values) > 0:
        axes.set_xscale("log")
        logarithmic(axes.xaxis)
