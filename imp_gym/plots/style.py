"""What all figures share. Without pyplot, they touch no window and no global state."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure

from ..files.storage import write_bytes
from .fonts import add_fallback_fonts, tell
from .names import short_names as short_names
from .names import shortened as shortened

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY, PURPLE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#777777",
    "#CC79A7",
)
PART_COLOURS = {"inspection": BLUE, "repair": GREEN, "campaign": ORANGE, "risk": RED}
_STYLE = {
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "imp-gym",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


class YearAxis(NamedTuple):
    """Years of service are drawn from `origin` on: the start in the calendar, or 0."""

    origin: float
    now: float

    @property
    def label(self) -> str:
        return "calendar year" if self.origin else "completed years of service"


@contextmanager
def styled() -> Iterator[None]:
    """Apply our style, around both drawing and saving. It is also a decorator."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def power_of_ten(value: float, position: float | None = None) -> str:
    """A tick label for a logarithmic axis, without the formula parser."""
    return f"{value:g}" if 1e-3 <= value < 1e6 else f"{value:.0e}".replace("e-0", "e-")


def logarithmic(axis: matplotlib.axis.Axis) -> None:
    """Label an axis whose scale has been set to `log`."""
    low, high = sorted(axis.get_view_interval())
    if high < 30 * low:
        axis.set_major_locator(matplotlib.ticker.LogLocator(subs=(1, 2, 3, 5)))
    axis.set_major_formatter(power_of_ten)
    axis.set_minor_locator(matplotlib.ticker.NullLocator())


def prepare_pixels(figure: Figure) -> None:
    """Prepare a figure to become a picture, in which a letter without a font is a box."""
    if not add_fallback_fonts(figure):
        tell(
            "no installed font has all the letters of the names in the figures; install one, "
            "such as Noto Sans CJK, or set IMP_GYM_FONT to a font file"
        )


@styled()
def save(figure: Figure, path: Path) -> None:
    prepare_pixels(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    figure.set_layout_engine("none")  # it is settled, and slow to work out again
    write_bytes(path, buffer.getvalue())


@styled()
def as_svg(figure: Figure) -> str:
    """Text stays text, so a browser shows names in any script."""
    add_fallback_fonts(figure)  # the layout needs the letters' widths
    buffer = io.StringIO()
    figure.savefig(
        buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return buffer.getvalue()[buffer.getvalue().index("<svg") :]
