"""Render a page that needs no other file, and save its figures beside it."""

import re
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..files import write_whole
from ..host.version import package_versions
from . import wording
from .numbers import energy_unit, number, percent, whole
from .style import IMAGE_KINDS, Chart

_SHORT_PAGE = 4  # headings


def write_page(path: Path, template: str, **content: Any) -> None:
    figures = path.parent / "figures"
    figures.mkdir(exist_ok=True)
    saved: set[Path] = set()

    def embed(chart: Chart) -> Markup:
        for kind, image in chart.images.items():
            write_whole(figures / f"{chart.name}.{kind}", image)
            saved.add(figures / f"{chart.name}.{kind}")
        svg = chart.images["svg"].decode()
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
    text = page.render(versions=package_versions(), **content)
    write_whole(path, _with_contents(text))
    for outdated in earlier - saved:
        outdated.unlink(missing_ok=True)


def _with_contents(page: str) -> str:
    """Fill the page's `nav` with links to its headings, whose text is escaped."""
    links: list[str] = []

    def linked(heading: re.Match[str]) -> str:
        tag, text, anchor = *heading.groups(), f"part_{len(links) + 1}"
        links.append(f'<li class="{tag}"><a href="#{anchor}">{text}</a></li>')
        return f'<{tag} id="{anchor}">{text}</{tag}>'

    page = re.sub(r"<(h[23])>([^<]*)</\1>", linked, page)
    contents = f"<nav><strong>Contents</strong><ul>{''.join(links)}</ul></nav>"
    return page.replace("<nav></nav>", contents if len(links) > _SHORT_PAGE else "")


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
