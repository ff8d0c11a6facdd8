"""The examples in docstrings run, and the public ones describe every argument."""

import dataclasses
import doctest
import inspect

import pytest

import zen_storage_plugin
from zen_storage_plugin.commands.compare.result import Advice, Comparison
from zen_storage_plugin.commands.refine.result import Refinement
from zen_storage_plugin.commands.report.result import StorageReport
from zen_storage_plugin.commands.run import Run
from zen_storage_plugin.commands.validate.result import Validation
from zen_storage_plugin.hourly.pathway.price_search import PriceSearch
from zen_storage_plugin.hourly.repeating import Repeating
from zen_storage_plugin.representations.timeline import Timeline
from zen_storage_plugin.solver.program import Program
from zen_storage_plugin.solver.solve import solve

from .support.cases import seeded_case
from .support.docstrings import assert_example_runs

FUNCTIONS = [name for name in zen_storage_plugin.__all__ if name.islower()]


@pytest.mark.parametrize(
    "documented", [Program, Repeating, Timeline, PriceSearch, solve]
)
def test_the_example_of_a_central_class(documented):
    assert_example_runs(documented)


@pytest.mark.thorough
@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"demo"}))
def test_the_example_of_a_public_function(tmp_path, monkeypatch, name):
    """The demo's example runs in the test of the demo."""
    monkeypatch.chdir(tmp_path)
    seeded_case(hours=48).write(tmp_path, 6).rename("my_model")
    assert_example_runs(getattr(zen_storage_plugin, name))


def test_every_argument_and_field_is_described():
    for name in FUNCTIONS:
        function = getattr(zen_storage_plugin, name)
        assert doctest.DocTestParser().get_examples(function.__doc__), name
        for argument in inspect.signature(function).parameters:
            assert f" {argument}: " in function.__doc__, (name, argument)
    for kind in (Run, Comparison, Advice, Validation, Refinement, StorageReport):
        for field in dataclasses.fields(kind):
            assert f" {field.name}: " in kind.__doc__, (kind, field.name)
