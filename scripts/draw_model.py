"""Draw the manual's picture of the model: python scripts/draw_model.py"""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from imp_gym.plots.style import BLUE, GREEN, GREY, ORANGE, save, styled

HIDDEN, SEEN, CHOSEN, PAID = GREY, BLUE, GREEN, ORANGE
#: Each node's place, text and kind.
NODES = {
    "factor": (0.7, 3.9, "common factors,\nshared by all", HIDDEN),
    "before": (0.7, 2.5, "crack at the\nyear's start", HIDDEN),
    "after": (3.3, 2.5, "crack at the\nyear's end", HIDDEN),
    "finding": (5.9, 2.5, "finding", SEEN),
    "action": (4.6, 1.2, "action: nothing,\ninspect or repair", CHOSEN),
    "system": (3.3, 3.9, "collapse of\nthe system", HIDDEN),
    "belief": (8.6, 2.5, "observation: the\nfilter's belief about\nall that is hidden", SEEN),
    "agent": (8.6, 1.2, "agent", CHOSEN),
    "risk": (5.9, 3.9, "risk: its cost times\nits probability", PAID),
    "price": (4.6, -0.05, "price of the actions", PAID),
}
ARROWS = (
    "factor before, before after, after finding, action after, action finding, after system, "
    "finding belief, belief agent, agent action, system risk, action price"
)


def draw(axes: Axes) -> None:
    boxes = {
        name: axes.text(
            *(x, y, text),
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.5", "facecolor": (kind, 0.2), "edgecolor": kind},
        )
        for name, (x, y, text, kind) in NODES.items()
    }
    for source, target in map(str.split, ARROWS.split(", ")):
        ends = {"patchA": boxes[source].get_bbox_patch(), "patchB": boxes[target].get_bbox_patch()}
        arrow = {"arrowstyle": "-|>", "color": "black", **ends}
        axes.annotate("", NODES[target][:2], NODES[source][:2], arrowprops=arrow)
    axes.text(2, 2.6, "grows", ha="center", style="italic")
    axes.plot([-0.3, 7, 7, -0.3, -0.3], [0.6, 0.6, 3.15, 3.15, 0.6], "--", color=GREY, lw=1)
    axes.text(-0.2, 0.72, "once for each component", style="italic")
    kinds = {"hidden": HIDDEN, "seen": SEEN, "chosen": CHOSEN, "paid: minus the reward": PAID}
    for label, kind in kinds.items():
        axes.scatter([], [], 120, marker="s", color=(kind, 0.2), edgecolors=kind, label=label)
    axes.set(xlim=(-0.4, 9.7), ylim=(-0.4, 4.4), title="One year of a structure")
    axes.set_axis_off()


if __name__ == "__main__":
    with styled():
        figure = Figure((8.5, 4.3))
        draw(figure.subplots())
        figure.legend(loc="outside lower center", ncols=4)
    save(figure, Path(__file__).parents[1] / "docs/images/model.png")
