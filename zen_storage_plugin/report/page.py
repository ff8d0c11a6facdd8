"""Render a page that needs no other file, and save its figures beside it."""

import io
import re
import warnings
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..files import write_whole
from ..host.version import package_versions
from . import wording
from .numbers import energy_unit, number, percent, whole
from .style import Chart

_NO_METADATA: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(["Creator", "Date", "Format", "Type"]),
    "pdf": dict.fromkeys(["CreationDate"]),
}


def write_page(path: Path, template: str, **content: Any) -> None:
    figures = path.parent / "figures"
    figures.mkdir(exist_ok=True)
    saved: set[Path] = set()

    def embed(chart: Chart) -> Markup:
        for kind in ("pdf", "svg"):
            image = io.BytesIO()
            with warnings.catch_warnings():
                # The browser draws the text, with fonts of its own.
                warnings.filterwarnings("ignore", "Glyph .* missing")
                chart.figure.savefig(image, format=kind, metadata=_NO_METADATA[kind])
            chart.figure.set_layout_engine("none")
            write_whole(figures / f"{chart.name}.{kind}", image.getvalue())
            saved.add(figures / f"{chart.name}.{kind}")
        svg = image.getvalue().decode()
        return Markup(svg[svg.index("<svg") :])  # Matplotlib escapes its text

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(
        number=number, percent=percent, whole=whole, embed=embed, energy=energy_unit
    )
    environment.globals["say"] = wording
    page, earlier = environment.get_template(template), _figures_of(path)
    write_whole(path, page.render(versions=package_versions(), **content))
    for outdated in earlier - saved:
        outdated.unlink(missing_ok=True)


def remove_page(path: Path) -> None:
    for file in (*_figures_of(path), path):
        file.unlink(missing_ok=True)


def _figures_of(page: Path) -> set[Path]:
    """Only a page's own: the folder may hold the user's too."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.exists() else ""
    return {
        page.parent / "figures" / f"{name}.{kind}"
        for name in re.findall(r'<figure id="([\w-]+)">', text)
        for kind in _NO_METADATA
    }
