"""The manual's links hold, and a reader can follow its two walks."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import yaml

from .support.cases import call, objective

PAGE = Path(__file__).parents[1] / "docs/start.md"


def edit(path, changes):
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | changes))


def follow(page, folder, hours=None):
    """Do what the page says, in a year of `hours`. Return what its Python prints."""
    printed = ""
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.S):
        if kind == "yaml":
            file = re.match(r"# (\S+)", text)
            edit(
                folder / (file[1] if file else "study/config.yaml"),
                yaml.safe_load(text),
            )
        elif "pip install" not in text:
            words = ["python", "-c", text] if kind == "python" else shlex.split(text)
            done = call(*words, cwd=folder)
            assert done.returncode == 0, done.stderr
            printed += done.stdout * (kind == "python")
        if hours and "example" in text:
            [system] = folder.glob("study/*/system.yaml")
            edit(system, {"unaggregated_time_steps_per_year": hours})
    return printed


def test_every_link_between_the_pages_leads_to_a_heading():
    root = PAGE.parents[1]
    for page in [root / "README.md", *root.glob("docs/**/*.md")]:
        text = page.read_text(encoding="utf-8")
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                names = [re.sub(r"[^\w -]", "", each).lower() for each in headings]
                assert anchor in [name.replace(" ", "-") for name in names], page.name


@pytest.mark.thorough
def test_the_first_page_leads_to_a_validated_design(tmp_path):
    follow(PAGE, tmp_path)
    plain = json.loads((tmp_path / "checked/validation.json").read_text())
    refined = json.loads((tmp_path / "refined/refinement.json").read_text())
    assert plain["hourly_cost"] > 1.03 * refined["hourly_cost"]
    assert refined["within_tolerance"]
    assert 0 < refined["most_excess"] < 0.02
    page = (tmp_path / "refined/report.html").read_text()
    assert "Hour of the day" in page, "the battery is drawn as a map"
    final = objective(tmp_path / "study/outputs/demo")
    assert final == pytest.approx(refined["objective"])


@pytest.mark.thorough
def test_the_pathway_study_ends_with_storage_by_year(tmp_path):
    printed = follow(PAGE.with_name("pathway.md"), tmp_path, hours=168)
    assert "cheap_batteries" in printed
    checked = json.loads((tmp_path / "checked/validation.json").read_text())
    costs = pd.read_csv(tmp_path / "final/costs.csv")
    for operated, cost in zip(checked["scenarios"].values(), costs.total, strict=True):
        assert cost < operated["hourly_cost"]
    ranges = pd.read_csv(tmp_path / "first/ranges.csv")
    assert (ranges.least <= ranges.planned).all()
    assert (ranges.planned < ranges.most).all()
    figure = (tmp_path / "final/figures/storage_by_year.svg").read_text()
    assert all(word in figure for word in ("2050", "battery", "cheap_batteries", "GWh"))
