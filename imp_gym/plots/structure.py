"""Values drawn on the structure: at the spec's positions, or else on a grid."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ..problem.codes import UNSEEN
from ..problem.definition import Problem
from ..simulator import Batch, Year
from .marks import Mark, action_marks, add_legend, finding_marks, repair_marks
from .names import short_names, shortened
from .style import GREY, logarithmic, prepare_pixels, styled

_MAX_LABELS = 60
_LETTERS_ACROSS, _LETTERS_BESIDE_A_DOT = 56, 16
_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}


def _own_positions(model: Problem) -> dict[int, tuple[float, float]]:
    """Positions by the components' indices. Of several on one spot, the first has it."""
    first_at: dict[tuple[float, float], int] = {}
    for index, part in enumerate(model.spec.each_component):
        if part.position is not None:
            first_at.setdefault(part.position, index)
    return {index: position for position, index in first_at.items()}


def _positions(model: Problem) -> tuple[np.ndarray, bool]:
    own = _own_positions(model)
    if len(own) <= model.size / 2:
        columns = math.ceil(math.sqrt(model.size) * 0.8)
        row, column = np.divmod(np.arange(model.size), columns)
        return np.column_stack([column, -0.8 * row]), False
    positions = np.zeros((model.size, 2))
    positions[list(own)] = list(own.values())
    if others := [index for index in range(model.size) if index not in own]:
        drawn = np.vstack([positions[list(own)], np.reshape(model.spec.drawing, (-1, 2))])
        positions[others] = _rows_under(drawn, len(others))
    return positions, True


def _rows_under(drawn: np.ndarray, count: int) -> np.ndarray:
    (left, bottom), span = drawn.min(axis=0), np.ptp(drawn, axis=0).max()
    columns = max(2, math.ceil(math.sqrt(count / 3)))
    row, column = np.divmod(np.arange(count), columns)
    return np.column_stack([left + span * column / columns, bottom - span * (0.2 + 0.08 * row)])


def _tell_of_missing_positions(axes: Axes, model: Problem, placed: bool) -> None:
    lacking = model.size - len(_own_positions(model))
    if 0 < lacking < model.size:
        where = "At the bottom" if placed else "Drawn on a grid"
        note = f"{where}: {lacking} of {model.size} without a position of their own"
        axes.text(0.5, -0.01, note, transform=axes.transAxes, ha="center", va="top", fontsize=7)


def _labels(model: Problem, positions: np.ndarray, placed: bool) -> list[str]:
    if model.size > _MAX_LABELS:
        return []
    columns = len(set(positions[:, 0]))
    width = _LETTERS_BESIDE_A_DOT if placed else min(_LETTERS_ACROSS // columns, 30)
    return short_names(model.names, width)


def draw_values(
    axes: Axes, model: Problem, values: np.ndarray, norm: Normalize, colours: str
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
    for name, position in zip(_labels(model, positions, placed), positions, strict=False):
        # Short names fit beside a dot on a frame; on a grid, long ones go under it.
        offset, align = ((12, 0), ("left", "center")) if placed else ((0, -9), ("center", "top"))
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
    _tell_of_missing_positions(axes, model, placed)
    axes.set_axis_off()
    axes.margins(0.15, 0.05 if placed else 0.12)
    if placed:
        axes.set_aspect("equal")
    else:  # each label has a column's width
        axes.set_xlim(-0.5, positions[:, 0].max() + 0.5)
    bar = axes.figure.colorbar(dots, ax=axes, shrink=0.6)
    if isinstance(norm, LogNorm):
        logarithmic(bar.ax.yaxis)


def _dot_size(model: Problem) -> float:
    return min(110, 9000 / model.size)


def _mark(figure: Figure, model: Problem, outlines: list[Mark], findings: list[Mark]) -> None:
    """Outlines go around a component's dot, and findings inside it."""
    x, y = _positions(model)[0].T
    handles = [
        figure.axes[0].scatter(x[where], y[where], s=share * _dot_size(model), zorder=3, **style)
        for marks, share in ((findings, 0.4), (outlines, 2.6))
        for _, where, style in marks
    ]
    add_legend(figure, handles, findings + outlines, markerscale=0.7)


def _failure_figure(model: Problem, failure: np.ndarray, title: str, scale: LogNorm) -> Figure:
    figure = Figure((5.6, 5.6))
    axes = figure.subplots()
    draw_values(axes, model, np.maximum(failure, 1e-300), scale, "YlOrRd")
    figure.suptitle(title)
    return figure


@styled()
def plan_figure(model: Problem, failure: np.ndarray, actions: np.ndarray, year: str) -> Figure:
    top = 10 ** math.ceil(math.log10(max(failure.max(), 1e-9)))
    title = f"Cumulative failure probabilities now,\nand the plan for {year}"
    figure = _failure_figure(model, failure, title, LogNorm(top / 1000, top, clip=True))
    _mark(figure, model, action_marks(model, actions), [])
    return figure


@styled()
def actions_figure(model: Problem, per_episode: np.ndarray) -> Figure:
    """`per_episode[component, action]` is the mean number."""
    table = model.actions
    rows = math.ceil((len(table) - 1) / 3)
    columns = math.ceil((len(table) - 1) / rows)
    figure = Figure((4.5 * columns, 5.5 if rows == 1 else 4.5 * rows))
    for action, name in enumerate(short_names(table.names[1:], 36), start=1):
        axes, values = figure.add_subplot(rows, columns, action), per_episode[:, action]
        kind, colours = (
            ("Repairs", "Greens") if table.is_repair[action] else ("Inspections", "Blues")
        )
        title = f"{kind} per life" + f"\n{name}" * (not table.has_one_of_each)
        draw_values(axes, model, values, Normalize(0, values.max() or 1), colours)
        axes.set_title(title)
    return figure


@styled()
def render_state(batch: Batch, year: Year, row: int) -> np.ndarray:
    """RGB picture of one episode's failure probabilities and last actions."""
    model, found = batch.model, year.inspection[row]
    system = year.system_failure[row]
    title = f"{shortened(model.spec.name, 44)}, after {batch.years[row]} years"
    title += f"\nsystem failure probability {system:.2e}"
    figure = _failure_figure(model, year.failure[row], title, LogNorm(1e-5, 1, clip=True))
    action = year.action[row]
    repairs = np.maximum(action * model.actions.is_repair[action], batch.findings.follow_up[row])
    findings = finding_marks(model, np.where(found == UNSEEN, UNSEEN, action), found)
    _mark(figure, model, repair_marks(model, repairs), findings)
    figure.set_dpi(100)
    prepare_pixels(figure)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
