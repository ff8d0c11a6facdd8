"""The manual's links hold, and a reader can follow its first page."""

import json
import re
import shlex
from pathlib import Path

import pytest
import yaml

from .support.cases import call, objective

PAGE = Path(__file__).parents[1] / "docs/start.md"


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
    config = tmp_path / "study/config.yaml"
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(), re.S):
        if kind == "yaml":
            edited = yaml.safe_load(config.read_text()) | yaml.safe_load(text)
            config.write_text(yaml.safe_dump(edited))
        elif "pip install" not in text:
            done = call(*shlex.split(text), cwd=tmp_path)
            assert done.returncode == 0, done.stderr
    plain = json.loads((tmp_path / "checked/validation.json").read_text())
    refined = json.loads((tmp_path / "refined/refinement.json").read_text())
    assert plain["hourly_cost"] > 1.03 * refined["hourly_cost"]
    assert refined["within_tolerance"]
    assert 0 < refined["most_excess"] < 0.02
    page = (tmp_path / "refined/report.html").read_text()
    assert "Hour of the day" in page, "the battery is drawn as a map"
    final = objective(tmp_path / "study/outputs/demo")
    assert final == pytest.approx(refined["objective"])
