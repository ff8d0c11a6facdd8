"""docs/start.md, as a reader would follow it."""

import json
import re
import shlex
from pathlib import Path

import pytest
import yaml

from .support.cases import call, objective

PAGE = Path(__file__).parents[1] / "docs/start.md"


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
