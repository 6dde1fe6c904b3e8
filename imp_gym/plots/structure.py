"""Values drawn on the structure: at the spec's positions, or else on a grid."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ..actions import CLEAN, DETECTED
from ..model import Model
from ..simulator import Batch, Year
from .style import BLUE, GREEN, GREY, RED, logarithmic, styled

_MAX_LABELS = 60
_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}


def _positions(model: Model) -> tuple[np.ndarray, bool]:
    given = [part.position for part in model.spec.each_component]
    if None not in given and len(set(given)) == model.size:
        return np.array(given), True
    columns = math.ceil(math.sqrt(model.size) * 0.8)
    row, column = np.divmod(np.arange(model.size), columns)
    return np.column_stack([column, -0.8 * row]), False


def draw_values(
    axes: Axes, model: Model, values: np.ndarray, norm: Normalize, colours: str
) -> None:
    positions, placed = _positions(model)
    for x1, y1, x2, y2 in model.spec.drawing if placed else []:
        axes.plot([x1, x2], [y1, y2], color=GREY, linewidth=1.2, zorder=1)
    dots = axes.scatter(
        x=positions[:, 0],
        y=positions[:, 1],
        s=_dot_size(model),
        c=values,
        cmap=colours,
        norm=norm,
        edgecolors="black",
        zorder=2,
    )
    dots.set_linewidth(0.5)
    for name, position in zip(
        model.names if model.size <= _MAX_LABELS else [], positions, strict=False
    ):
        # Short names fit beside a dot on a frame; on a grid, long ones go under it.
        offset, align = ((9, 0), ("left", "center")) if placed else ((0, -9), ("center", "top"))
        axes.annotate(
            name,
            position,
            offset,
            textcoords="offset points",
            ha=align[0],
            va=align[1],
            fontsize=7,
            bbox=_LABEL_BOX,
        )
    axes.set_axis_off()
    axes.margins(0.15, 0.05 if placed else 0.12)
    if placed:
        axes.set_aspect("equal")
    bar = axes.figure.colorbar(dots, ax=axes, shrink=0.6)
    if isinstance(norm, LogNorm):
        logarithmic(bar.ax.yaxis)


def _dot_size(model: Model) -> float:
    return min(110, 9000 / model.size)


def _mark(axes: Axes, model: Model, marks: dict[str, tuple[np.ndarray, str, str]]) -> None:
    positions, _ = _positions(model)
    for label, (chosen, marker, colour) in marks.items():
        size = 2.6 * _dot_size(model)
        axes.scatter(
            x=positions[chosen, 0],
            y=positions[chosen, 1],
            s=size,
            c="none",
            marker=marker,
            edgecolors=colour,
            linewidths=1.6,
            label=label,
        )
    axes.figure.legend(loc="outside lower center", ncols=len(marks), markerscale=0.6)


def _failure_figure(model: Model, failure: np.ndarray, title: str, scale: LogNorm) -> Figure:
    figure = Figure((5.6, 5.6))
    axes = figure.subplots()
    draw_values(axes, model, np.maximum(failure, 1e-300), scale, "YlOrRd")
    figure.suptitle(title)
    return figure


@styled()
def plan_figure(model: Model, failure: np.ndarray, actions: np.ndarray, year: int) -> Figure:
    top = 10 ** math.ceil(math.log10(max(failure.max(), 1e-9)))
    title = f"Failure probabilities now, and the plan for year {year}"
    figure = _failure_figure(model, failure, title, LogNorm(top / 1000, top, clip=True))
    marks = {"inspect": (actions == 1, "o", BLUE), "repair": (actions == 2, "s", GREEN)}
    _mark(figure.axes[0], model, marks)
    return figure


@styled()
def actions_figure(model: Model, inspections: np.ndarray, repairs: np.ndarray) -> Figure:
    figure = Figure((9, 5.5))
    panels = (
        ("Inspections per life", inspections, "Blues"),
        ("Repairs per life", repairs, "Greens"),
    )
    for axes, (title, values, colours) in zip(figure.subplots(1, 2), panels, strict=True):
        draw_values(axes, model, values, Normalize(0, values.max() or 1), colours)
        axes.set_title(title)
    return figure


@styled()
def render_state(batch: Batch, year: Year, row: int) -> np.ndarray:
    """RGB picture of one episode's failure probabilities and last actions."""
    model, found = batch.model, year.inspection[row]
    system = year.system_failure[row]
    title = f"{model.spec.name}, after {batch.years[row]} years"
    title += f"\nsystem failure probability {system:.2e}"
    figure = _failure_figure(model, year.failure[row], title, LogNorm(1e-5, 1, clip=True))
    repaired = model.actions.is_repair[year.action[row]] | (batch.findings.follow_up[row] > 0)
    marks = {
        "nothing found": (found == CLEAN, "o", BLUE),
        "detected": (found == DETECTED, "D", RED),
        "repaired": (repaired, "s", GREEN),
    }
    _mark(figure.axes[0], model, marks)
    figure.set_dpi(100)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
