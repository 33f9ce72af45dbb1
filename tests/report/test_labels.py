import io
import re
import warnings
from xml.etree import ElementTree

import matplotlib as mpl
import pytest
from fontTools.ttLib import TTFont
from matplotlib import font_manager
from matplotlib.figure import Figure

import faultbed
from faultbed.report.document import Chart, Diff, Document, Listing, Section
from faultbed.report.document.tables import TableBlock
from faultbed.report.figures.fonts import BOXES
from faultbed.report.figures.rendering import export, plot_on
from faultbed.report.figures.style import short_label
from faultbed.report.page import to_html

ODD, ODD_AS_SHOWN = "a\0\x1b\r\udce9\uffff<&", r"a\x00\x1b\r\xe9\uffff<&"
JAPANESE = "故障\u3000時間"


def labelled(text):
    def draw_on(axes):
        axes.plot([0, 1], label=text)
        axes.set_yticks([0], [short_label(text)])
        axes.set(xlabel=text)

    return draw_on


def texts_in(svg):
    return [element.text for element in ElementTree.fromstring(svg).findall(".//{*}text")]


@pytest.fixture(autouse=True)
def _only_matplotlibs_own_fonts(monkeypatch):
    fonts = font_manager.fontManager.ttflist
    own = [font for font in fonts if font.fname.startswith(mpl.get_data_path())]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)


@pytest.mark.parametrize(("text", "shown"), [(ODD, ODD_AS_SHOWN), (JAPANESE, JAPANESE)])
def test_an_svg_is_valid_and_holds_each_label_with_no_warning(text, shown):
    with warnings.catch_warnings(record=True, action="always") as caught:
        svg = export(Chart("", "", labelled(text)), "svg")
    assert texts_in(svg).count(shown) == 3
    assert BOXES.encode() not in svg
    assert caught == []


def test_a_page_shows_control_characters_as_escapes_and_japanese_as_it_is():
    text = ODD + JAPANESE
    blocks = [TableBlock([text], [[text]]), Listing(text), Diff([text])]
    blocks.append(Chart("chart", "", lambda axes: axes.set_title(text)))
    page = to_html(Document(text, [text], lambda: [Section("Details", blocks)], [text]))
    assert not re.search(rb"[\x00-\x09\x0b-\x1f]", page.encode())
    assert page.count(ODD_AS_SHOWN.replace("<&", "&lt;&amp;") + JAPANESE) == 9


def test_a_picture_with_no_font_for_a_label_has_one_plain_warning():
    with warnings.catch_warnings(record=True, action="always") as caught:
        export(Chart("", "", labelled("故障")), "png")
    (warning,) = caught
    assert warning.category is faultbed.FaultbedWarning
    assert "No installed font has 故, 障" in str(warning.message)


@pytest.mark.slow
def test_an_installed_font_is_found_for_a_label(tmp_path):
    """The font draws 故 as DejaVu Sans draws X, so the two pictures must be the same."""
    font = TTFont(font_manager.findfont("DejaVu Sans"))
    for table in font["cmap"].tables:
        if table.isUnicode():
            table.cmap[ord("故")] = "X"
    for record in font["name"].names:
        record.string = record.toUnicode().replace("DejaVu", "Invented")
    font.save(tmp_path / "invented.ttf")
    font_manager.fontManager.addfont(tmp_path / "invented.ttf")

    def on_a_users_axes(text):
        file = io.BytesIO()
        plot_on(Figure().subplots(), labelled(text)).figure.savefig(file, format="png")
        return file.getvalue()

    with warnings.catch_warnings(action="error"):
        assert export(Chart("", "", labelled("故")), "png") == export(
            Chart("", "", labelled("X")), "png"
        )
        assert on_a_users_axes("故") == on_a_users_axes("X")
        assert b"InventedSans" in export(Chart("", "", labelled("故")), "pdf")


def test_a_wide_character_counts_twice_in_a_shortened_label():
    assert short_label("故" * 20) == "故" * 14 + "…"
    assert short_label("x" * 29) == "x" * 29
