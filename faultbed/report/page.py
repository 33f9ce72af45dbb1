"""Renders a document as one self-contained HTML page."""

import functools

import jinja2

from faultbed.report.document import Document, Section, charts_in
from faultbed.support.text import printable
from faultbed.support.version import __version__


def to_html(document: Document, workers: int = 1) -> str:
    """Return the page. Only the command line may ask for more `workers`, since they are forks."""
    from faultbed.report.inline_svg import draw_all

    sections = document.sections()
    drawn = draw_all(list(charts_in([*document.lead, *sections])), workers)
    if document.rest_of_lead:
        sections.insert(0, Section("The main numbers", document.rest_of_lead))
    return render("page.html.j2", document=document, sections=sections, drawn=drawn)


def render(template: str, **values: object) -> str:
    return printable(_templates().get_template(template).render(values))


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("faultbed.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["version"] = __version__
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment
