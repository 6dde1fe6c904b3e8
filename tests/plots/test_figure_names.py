"""Names in any script, and of any length."""

import copy
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from structures import rated

from imp_gym import Model
from imp_gym.plots import costs, policy, schedule, structure, style

pytestmark = pytest.mark.pictures

LONG = [f"Northern approach viaduct, span {n}, bottom flange of the outer girder" for n in "1234"]
CHINESE = [f"港珠澳大桥青州航道桥第{n}号钢箱梁顶板与纵肋连接焊缝北侧" for n in "一二三四"]


def write_font(path, letter):
    """Of one letter, which is a black square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap({ord(letter): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": f"Square {ord(letter)}", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


@pytest.fixture
def ink(tmp_path, monkeypatch):
    """How black a large letter's picture is, where the system has only this folder's fonts."""
    manager = font_manager.fontManager
    own = [font for font in manager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", copy.copy(own))
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: map(str, tmp_path.glob("*.ttf")))
    monkeypatch.delenv("IMP_GYM_FONT", raising=False)

    def measure(letter):
        figure = Figure((1, 1))
        figure.text(0, 0, letter, fontsize=72)
        style.save(figure, tmp_path / "letter.png")
        return 1 - imread(tmp_path / "letter.png")[..., 0].mean()

    return measure


def test_an_installed_font_is_found_for_a_letter_that_needs_it(ink, tmp_path):
    write_font(tmp_path / "installed.ttf", "桥")
    assert ink("桥") > 0.9


def test_a_font_can_be_named(ink, tmp_path, monkeypatch):
    (tmp_path / "own").mkdir()
    write_font(tmp_path / "own/font.ttf", "다")
    monkeypatch.setenv("IMP_GYM_FONT", str(tmp_path / "own/font.ttf"))
    assert ink("다") > 0.9


def test_a_missing_font_is_reported_once_and_loses_no_figure(ink, monkeypatch, caplog):
    monkeypatch.setenv("IMP_GYM_FONT", "No Such Font")
    style.tell.cache_clear()
    assert ink("焊") == ink("焊") < 0.9
    named, missing = [record.message for record in caplog.records if record.name == "imp_gym"]
    assert "'No Such Font' is neither" in named and "set IMP_GYM_FONT" in missing


@pytest.mark.parametrize(
    "names",
    [LONG, CHINESE, ["a" * 50 + f"{n}" + "b" * 50 for n in range(12)], ["short", "names"]],
)
def test_shortened_names_fit_and_stay_apart(names):
    short = style.short_names(names, 20)
    assert len(set(short)) == len(names)
    assert all(len(name.encode("gb18030")) <= 21 for name in short)  # it has two bytes for …
    assert (short == names) == (len(names[0]) <= 20)


def figures_with(names):
    model = Model(rated(4, name=names[0] * 2, components=[{"name": name} for name in names]))
    counts = {name: (np.ones(4), np.ones(4)) for name in names}
    return [
        costs.breakdown_figure(
            [(n, dict.fromkeys(style.PART_COLOURS, 1), 0) for n in names], names[0] * 2
        ),
        costs.learning_figure([[1, 2], [2, 1]], dict.fromkeys(names, 1.5), "episodes"),
        costs.trade_off_figure("limit", "cost", {name: {1: (1, 0), 2: (2, 0)} for name in names}),
        policy.campaign_sizes_figure({name: np.ones(3) for name in names}),
        policy.importance_figure(model, np.arange(1, 5), counts),
        policy.yearly_costs_figure(model, np.ones((6, 4)), names[0] * 2),
        structure.plan_figure(model, np.full(4, 0.1), np.array([0, 1, 2, 0]), "2030"),
    ]


@pytest.mark.parametrize("names", [[n.upper() for n in LONG], CHINESE], ids=["latin", "chinese"])
def test_long_names_stay_inside_the_figure_and_clear_of_each_other(names, tmp_path):
    for figure in figures_with(names):
        style.save(figure, tmp_path / "figure.png")
        figure.set_dpi(130)  # as it was saved
        with style.styled():
            renderer = FigureCanvasAgg(figure).get_renderer()
            drawn = figure.get_tightbbox(renderer)
            labels = [text.get_window_extent(renderer) for text in figure.axes[0].texts]
        assert drawn.x0 >= 0 and drawn.x1 <= figure.get_figwidth()
        assert figure.axes[0].get_position().width > 0.35
        assert not any(one.overlaps(other) for one, other in combinations(labels, 2))


def test_wide_titles_of_panels_stay_inside_the_figure_and_apart():
    curve = np.arange(3.0), np.full(3, 1e-3)
    names = [f"NS-PLT-A-JKT-ROW1-BRACE-010{n}-CHORDSIDE-WELD-TOE-HOTSPOT" for n in range(3)]
    teeth = [schedule.SawTooth(name, 0.01, *[curve] * 5) for name in names]
    figure = schedule.saw_tooth_figure(teeth, style.YearAxis(0, 1))
    with style.styled():
        renderer = FigureCanvasAgg(figure).get_renderer()
        boxes = [axes.title.get_window_extent(renderer) for axes in figure.axes]
    assert boxes[0].x1 < boxes[1].x0 and boxes[2].x1 < figure.bbox.x1
    assert len({axes.get_title() for axes in figure.axes}) == 3


def plan_at(positions):
    parts = [{"name": f"W{n}", "position": position} for n, position in enumerate(positions)]
    model = Model(rated(4, components=parts))
    axes = structure.plan_figure(model, np.full(4, 0.1), np.zeros(4, int), "2030").axes[0]
    return axes.collections[0].get_offsets().tolist(), axes.texts[-1].get_text()


@pytest.mark.parametrize("last", [None, [0, 0]], ids=["none", "taken"])
def test_a_component_without_its_own_position_goes_under_the_others(last):
    given = [[0, 0], [5, 0], [5, 8]]
    drawn, note = plan_at([*given, last])
    assert drawn[:3] == given and drawn[3][1] < 0
    assert note == "At the bottom: 1 of 4 without a position of their own"


def test_a_plan_says_why_it_leaves_out_a_few_positions():
    assert plan_at([[5, 8], None, None, None])[1].startswith("Drawn on a grid: 3 of 4 without")
