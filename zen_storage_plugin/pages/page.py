"""Render a page that needs no other file, and save its figures beside it."""

import re
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ..common.digests import package_versions
from ..common.files import write_whole
from ..common.text import number, percent, whole
from .style import IMAGE_KINDS, Chart


def write_page(path: Path, template: str, **content: Any) -> None:
    """Render a template, which is named from the folder of the commands."""
    here, figures = Path(__file__).parent, path.parent / "figures"
    figures.mkdir(exist_ok=True)
    saved: set[Path] = set()

    def embed(chart: Chart) -> Markup:
        for kind, image in chart.images.items():
            write_whole(figures / f"{chart.name}.{kind}", image)
            saved.add(figures / f"{chart.name}.{kind}")
        svg = chart.images["svg"].decode()
        return Markup(svg[svg.index("<svg") :])  # Matplotlib escapes its text

    environment = Environment(
        loader=FileSystemLoader([here, here.parent / "commands"]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(number=number, percent=percent, whole=whole, embed=embed)
    page, earlier = environment.get_template(template), _figures_of(path)
    text = page.render(versions=package_versions(), **content)
    write_whole(path, text)
    for outdated in earlier - saved:
        outdated.unlink(missing_ok=True)


def remove_page(path: Path) -> None:
    for file in (*_figures_of(path), path):
        file.unlink(missing_ok=True)


def _figures_of(page: Path) -> set[Path]:
    """Return the files of a page's figures. The folder may also hold the user's."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.exists() else ""
    return {
        page.parent / "figures" / f"{name}.{kind}"
        for name in re.findall(r'<figure id="([\w-]+)">', text)
        for kind in IMAGE_KINDS
    }
