"""The page: Leaflet, the script, the styles and the data in one file."""

import html
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic_core import to_json
from xstatic.pkg import leaflet

from nearline.findings import Findings
from nearline.report.map.base_map import find_base_map
from nearline.report.map.content import page_content

ASSETS = Path(__file__).parent / "assets"
# In the order in which they build on each other.
_SCRIPTS = (
    *("data", "elements", "symbols", "soil", "figures", "layers", "drawing", "ground", "labels", "legend"),
    *("charts", "profiles", "details", "power_pages", "networks", "panel", "trail"),
)
_STYLES = ("page", "panel", "details", "charts", "map")


def render_map(findings: Findings, lang: str = "en", base_map: str | None = None) -> str:
    """The whole of map.html."""
    return render_page(page_content(findings, lang, find_base_map(base_map)), map_files())


def map_files(additions: Sequence[Path] = ()) -> list[Path]:
    """The map's styles and scripts, with others that must be ready before it starts."""
    own = [ASSETS / f"{name}.css" for name in _STYLES] + [ASSETS / f"{name}.js" for name in _SCRIPTS]
    return [*own, *additions, ASSETS / "start.js"]


def render_page(content: dict[str, Any], files: Sequence[Path]) -> str:
    styles = [_leaflet("leaflet.css"), *(_read(path) for path in files if path.suffix == ".css")]
    return _read(ASSETS / "page.html").format(
        lang=html.escape(content["lang"]),
        title=html.escape(content["title"]),
        content=_inert_json(content),
        leaflet=_leaflet("leaflet.js"),
        styles="\n".join(f"<style>{style}</style>" for style in styles),
        scripts="\n".join(_read(path) for path in files if path.suffix == ".js"),
    )


def notebook_html(findings: Findings) -> str:
    """The map in a frame of its own, for a notebook's cell."""
    return (
        f'<iframe srcdoc="{html.escape(render_map(findings))}" title="Nearline" sandbox="allow-scripts" '
        'style="width: 100%; height: 640px; border: 0" allowfullscreen></iframe>'
    )


def _inert_json(content: object) -> str:
    """JSON that cannot end the script element that holds it."""
    return to_json(content, inf_nan_mode="null").replace(b"<", b"\\u003c").decode()


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    """One of Leaflet's files, without its references to files that the page does not carry."""
    source = _read(Path(leaflet.BASE_DIR) / name)
    return re.sub(r"//# sourceMappingURL=\S+|background-image: url\(images/[^)]+\);", "", source)
