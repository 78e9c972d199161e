"""report.html: one file without scripts or links, set for the screen and for A4."""

import base64
from functools import cache
from pathlib import Path

import jinja2
from pydantic_core import to_json

from nearline.report.document import Document, printable, symbol_parts
from nearline.report.drawing import TEXT_MM, Stroke
from nearline.report.table_widths import fitted


def render_html(document: Document) -> str:
    return _template().render(document=document, text_mm=TEXT_MM)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {
        "kind": lambda block: type(block).__name__,
        "polylines": _polylines,
        "symbol_parts": symbol_parts,
        "base64": lambda data: base64.b64encode(data).decode(),
        "type_size": lambda table: fitted(table)[0],
        "css_text": _css_text,
    }
    return environment.get_template("report.html.jinja")


def _css_text(text: str) -> str:
    """Escaped so that it can end neither its string nor the style element."""
    return "".join(letter if letter.isalnum() else f"\\{ord(letter):06x}" for letter in printable(text))


def _polylines(strokes: list[Stroke]) -> str:
    """A region has thousands. They hold only numbers and the report's own colours."""
    return "\n".join(map(_polyline, strokes))


def _polyline(stroke: Stroke) -> str:
    points = to_json(stroke.xy.round(2).ravel().tolist()).decode()[1:-1].replace(",", " ")
    pen, fill = stroke.pen, stroke.fill or "none"
    dashes = ' stroke-dasharray="1.4 .8"' if pen.dashed else ""
    look = f'fill="{fill}" stroke="{pen.colour}" stroke-width="{pen.width}"{dashes}'
    return f'<polyline points="{points}" {look}/>'
