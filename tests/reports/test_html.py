import re

from matplotlib.figure import Figure

from plantopt.reports import html
from plantopt.reports.table import Table

NAME = '<script>alert("$x^$")</script> id="a"'


def drawing(name):
    with html.plot_style():
        figure = Figure()
        axes = figure.subplots()
        axes.plot([1, 2], marker="o")
        axes.set_title(NAME)
    return html.inline_svg(figure, NAME, name)


def test_a_page_shows_names_as_text():
    source = '{% extends "base.html.j2" %}{% block content %}{{ show_table(t) }}{% endblock %}'
    table = Table(NAME, (NAME, "Cost"), [(NAME, 1234)], NAME)
    page = html._environment().from_string(source).render(title=NAME, t=table)
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 6
    assert '<td class="number">1,234</td>' in page


def test_figures_show_names_as_text_and_share_no_ids():
    page = drawing("one") + drawing("two")
    assert "<script" not in page
    assert '&lt;script&gt;alert("$x^$")&lt;/script&gt; id="a"' in page
    ids = re.findall(r'<[^>]* id="([^"]*)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]*)', page)) <= set(ids)
