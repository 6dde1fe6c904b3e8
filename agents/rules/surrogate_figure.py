"""Cuts through the cost surrogate at the chosen parameters."""

from pathlib import Path

import numpy as np
from matplotlib.axis import Axis as PlotAxis
from matplotlib.figure import Figure

from imp_gym.plots.style import BLUE, GREY, RED, save, styled

from .cross_entropy import Surrogate, to_unit
from .grid_search import Axis

_UNITS = np.linspace(0, 1, 40)


@styled()
def draw_surrogate(surrogate: Surrogate, path: Path) -> None:
    """One curve per parameter above, and contours for pairs of them below."""
    names, axes_of, best = list(surrogate.axes), list(surrogate.axes.values()), surrogate.best
    pairs = [(first, first + 1) for first in range(0, len(names) - 1, 2)]
    figure = Figure((max(2.3 * len(names), 6), 6.4 if pairs else 3.2))
    rows = figure.subfigures(1 + bool(pairs), squeeze=False)[:, 0]
    curves = rows[0].subplots(1, len(names), sharey=True, squeeze=False)[0]
    for index, axes in enumerate(curves):
        line = np.tile(best, (len(_UNITS), 1))
        line[:, index] = _UNITS
        cost, error = surrogate.predict(line)
        axes.plot(surrogate.samples[:, index], surrogate.costs, ".", color=GREY, alpha=0.3, ms=3)
        axes.fill_between(_UNITS, cost / np.exp(2 * error), cost * np.exp(2 * error), alpha=0.25)
        axes.plot(_UNITS, cost, color=BLUE)
        axes.axvline(best[index], color=RED, linewidth=1)
        _label(axes.xaxis, names[index], axes_of[index])
    low, high = np.quantile(surrogate.costs, [0, 0.95])
    curves[0].set(ylabel="life-cycle cost", ylim=(0.9 * low, 1.1 * high))
    rows[0].suptitle("Samples (grey), surrogate ± 2 standard errors (blue), choice (red)")
    panels = rows[-1].subplots(1, len(pairs), squeeze=False)[0] if pairs else []
    for pair, axes in zip(pairs, panels, strict=True):
        plane = np.tile(best, (len(_UNITS), len(_UNITS), 1))
        plane[..., pair[0]], plane[..., pair[1]] = np.meshgrid(_UNITS, _UNITS)
        cost = surrogate.predict(plane.reshape(-1, len(names)))[0].reshape(plane.shape[:2])
        filled = axes.contourf(_UNITS, _UNITS, np.minimum(cost, 2 * cost.min()), 12)
        rows[-1].colorbar(filled, ax=axes, label="surrogate cost")
        axes.plot(*best[list(pair)], "*", color=RED, markersize=12, clip_on=False)
        for axis, index in zip((axes.xaxis, axes.yaxis), pair, strict=True):
            _label(axis, names[index], axes_of[index])
    save(figure, path)


def _label(plot_axis: PlotAxis, name: str, axis: Axis) -> None:
    units = to_unit(axis, axis.values)
    ticks = sorted({int(np.abs(units - target).argmin()) for target in np.linspace(0, 1, 4)})
    plot_axis.set_ticks(units[ticks], [f"{axis.values[tick]:g}" for tick in ticks])
    plot_axis.set_label_text(name)
