"""Figures by condition, and their manners on a user's own Axes."""

import io
import warnings
from xml.dom import minidom

import matplotlib
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import findSystemFonts, fontManager
from matplotlib.text import Text
from PIL import Image

import dqc_widget as dqc
from dqc_widget.explorer import PLOTS
from dqc_widget.view.scene.captions import distinct

from ..analysis.test_comparing import explored, study

HAS_CJK = any("NotoSansCJK" in path for path in findSystemFonts())
NEEDS_CJK = pytest.mark.skipif(not HAS_CJK, reason="Noto Sans CJK is not installed")
OPTIONS = {"scatter": {"x": "x", "y": "marker"}, "compare": {"condition": "condition"}}


@pytest.fixture(scope="module")
def table():
    return study()


@pytest.fixture(scope="module")
def ex(table):
    matplotlib.use("agg")
    ex = explored(table)
    ex.auto_cluster()
    ex.trace(0)
    yield ex
    pyplot.close("all")


def test_a_comparison_has_a_dot_for_each_sample(ex):
    found = ex.compare("condition", sample="sample", pair="donor")
    ax = ex.plot("compare", ax=Figure().add_subplot())
    drawn = np.array([dots.get_offsets()[:, 0] for dots in ax.collections])
    np.testing.assert_allclose(drawn, found.attrs["samples"].T)
    assert drawn.shape == (3, 10)


def test_violins_mark_each_median_of_a_column_that_is_no_feature(ex, table):
    ax = ex.plot("violins", features="marker", by="condition", ax=Figure().add_subplot())
    medians = table.groupby([ex.labels, "condition"])["marker"].median()
    np.testing.assert_allclose(sorted(line.get_ydata()[0] for line in ax.lines), sorted(medians))
    assert len(ax.collections) == 6 and ax.get_ylabel() == "marker"


def test_a_scatter_by_condition_has_each_ones_rows_in_its_panel(ex, table):
    axes = ex.plot("scatter", x="x", y="marker", by="condition")
    for ax, (name, own) in zip(axes, table.groupby("condition"), strict=True):
        assert ax.get_title("left") == name
        np.testing.assert_allclose(
            np.sort(ax.collections[1].get_offsets()[:, 1]), sorted(own.marker)
        )


@pytest.mark.parametrize("kind", ["map", "trends", "markers", "dots"])
def test_any_figure_can_be_split(ex, kind):
    options = {} if kind == "map" else {"features": ["marker", "x"]}
    figure = np.ravel(ex.plot(kind, by="condition", **options))[0].figure
    texts = " ".join(text.get_text() for text in figure.findobj(Text))
    assert "control" in texts and "treated" in texts and (kind == "map" or "marker" in texts)


@pytest.mark.parametrize("kind", PLOTS)
def test_a_guest_changes_no_setting_and_follows_a_dark_style(ex, kind):
    with matplotlib.style.context("dark_background"):
        figure = Figure((6, 3), dpi=50)
        ax = ex.plot(kind, ax=figure.subplots(1, 2)[0], **OPTIONS.get(kind, {}))
        figure.savefig(file := io.BytesIO())
    assert Image.open(file).size == (300, 150) and figure.get_layout_engine() is None
    marks = [text for text in ax.findobj(Text) if text.get_text()] + [*ax.lines]
    assert marks and all(sum(to_rgb(mark.get_color())) > 0.9 for mark in marks)


@pytest.mark.parametrize("kind", PLOTS)
def test_a_neighbour_on_shared_axes_keeps_its_ticks_and_limits(ex, kind):
    ax, neighbour = Figure().subplots(1, 2, sharex=True, sharey=True)
    neighbour.set(xlim=(-50, 50), ylim=(-40, 40))

    def seen():
        neighbour.figure.draw_without_rendering()
        axes = neighbour.xaxis, neighbour.yaxis
        return neighbour.axis(), [
            axis.major.formatter.format_ticks(axis.get_ticklocs()) for axis in axes
        ]

    before, drawn = seen(), ex.plot(kind, ax=ax, **OPTIONS.get(kind, {}))
    assert drawn.has_data() and seen() == before
    assert ax.get_shared_x_axes().joined(ax, neighbour)


def test_violins_side_by_side_share_their_scale(ex, table):
    axes = Figure().subplots(1, 2, sharex=True, sharey=True)
    one, other = (ex.plot("violins", features=n, ax=ax) for n, ax in zip("xy", axes, strict=True))
    low, high = table[["x", "y"]].quantile([0.02, 0.98]).stack().agg(["min", "max"])
    assert one.get_ylim() == other.get_ylim() and one.get_ylim()[0] < low < high < one.get_ylim()[1]


def test_on_a_dark_ground_higher_dots_are_brighter(ex):
    with matplotlib.style.context("dark_background"):
        shades = ex.plot("dots", ax=Figure().add_subplot()).collections[0].cmap
    assert sum(shades(1.0)) > sum(shades(0.0))


def test_a_still_has_its_size_in_any_style(ex, tmp_path):
    with matplotlib.rc_context({"savefig.bbox": "tight", "savefig.dpi": 50}):
        ex.to_png(tmp_path / "a.png", size=(600, 400))
    assert Image.open(tmp_path / "a.png").size == (600, 400)


def test_our_own_figure_takes_another_layout_and_pdf_pages(ex):
    figure = ex.plot("markers").figure
    with warnings.catch_warnings(action="ignore"):
        figure.tight_layout()
    with matplotlib.rc_context({"pdf.compression": 0}), PdfPages(file := io.BytesIO()) as pages:
        pages.savefig(figure)
    assert b"/Type3" in file.getvalue() and b"(\0C" not in file.getvalue()


def test_names_stay_distinct_and_an_svg_well_formed(table, tmp_path):
    names = [f"CD4-positive, alpha-beta {kind} T cell of the blood" for kind in ("memory", "naive")]
    assert len({*distinct([*names, "B"])}) == 3
    ex = explored(table)
    ex.rename({"A": names[0], "B": names[1], "C": "a\x1b<b>\x00"})
    ex.to_png(tmp_path / "a.svg")
    texts = [
        t.firstChild.data
        for t in minidom.parse(str(tmp_path / "a.svg")).getElementsByTagName("text")
    ]
    assert len(set(texts)) == len(texts) and "a<b>" in texts


@pytest.mark.parametrize("kind", ["png", "gif"])
def test_a_sign_that_no_font_has_is_told(table, tmp_path, kind):
    ex = explored(table)
    ex.rename("A", "\U0010fff0")
    with pytest.warns(UserWarning, match="missing from"):
        getattr(ex, f"to_{kind}")(tmp_path / f"a.{kind}", size=(200, 150))


# Of the fonts that come with matplotlib, only STIX has the first two.
@pytest.mark.parametrize(
    "names",
    [
        "⦀⦂",
        pytest.param(["细胞", "세포"], marks=NEEDS_CJK),
        [f"CD4-positive T cell of the {n}" for n in ("gut", "lung")],
    ],
)
@pytest.mark.parametrize("kind", ["png", "gif"])
def test_different_names_are_drawn_differently(table, tmp_path, kind, names):
    pictures = set()
    for one, other in (names, names[::-1]):
        ex = explored(table)
        ex.rename({"A": one, "B": other})
        with warnings.catch_warnings(action="error"):
            getattr(ex, f"to_{kind}")(path := tmp_path / f"a.{kind}", size=(320, 240))
        pictures.add(path.read_bytes())
    assert len(pictures) == 2


def test_only_rare_signs_bring_other_fonts_into_a_figure(rng):
    ex = dqc.explore(rng.normal(size=(60, 2)), sigma=1)
    ex.labels = ["σ ≥ 1", "⦀"] * 30
    ax = ex.plot(ax=Figure().add_subplot())
    texts = {text.get_text(): text.get_fontfamily() for text in ax.findobj(Text)}
    assert "\N{MINUS SIGN}1" in texts and "σ ≥ 1" in texts
    assert [text for text, families in texts.items() if "STIXGeneral" in families] == ["⦀"]


def test_only_a_truetype_font_is_embedded_as_one(ex, tmp_path, monkeypatch):
    font, pen = FontBuilder(1000, isTTF=False), T2CharStringPen(600, None)
    font.setupGlyphOrder([".notdef", "A"])
    font.setupCharacterMap({ord("A"): "A"})
    font.setupCFF("Curves", {}, dict.fromkeys([".notdef", "A"], pen.getCharString()), {})
    font.setupHorizontalMetrics(dict.fromkeys([".notdef", "A"], (600, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Curves", "styleName": "Regular", "psName": "Curves"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "curves.otf")
    monkeypatch.setattr(fontManager, "ttflist", [*fontManager.ttflist])
    fontManager.addfont(tmp_path / "curves.otf")
    figure = ex.plot().figure
    figure.savefig(plain := io.BytesIO(), format="pdf")
    figure.text(0, 0, "A", family="Curves")
    figure.savefig(mixed := io.BytesIO(), format="pdf")
    assert b"/CIDFontType2" in plain.getvalue() and b"/CIDFontType2" not in mixed.getvalue()


def test_a_wild_value_does_not_shrink_the_rest_of_a_scatter(table):
    ex = explored(table.assign(marker=table["marker"].mask(table.index == 0, 1e6)))
    ax = ex.plot("scatter", x="x", y="marker", ax=Figure().add_subplot())
    assert ax.get_ylim()[1] < 40 and ax.get_title("right") == "1 far outlier drawn at the edge"


@pytest.mark.parametrize("columns", [2, 3])
def test_a_map_counts_the_rows_that_it_draws_at_its_edge(columns):
    points = np.random.default_rng(0).normal(size=(300, columns))
    points[:2] = [[900], [-500]]
    ax = dqc.explore(points, sigma=1).plot(ax=Figure().add_subplot(), frame=0)
    assert ax.get_xlim()[1] < 20 and ax.get_title("right") == "2 far outliers drawn at the edge"
