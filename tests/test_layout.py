"""Imports point one way, and the libraries that they name are declared."""

import ast
from graphlib import TopologicalSorter
from importlib.metadata import requires, version
from importlib.util import resolve_name
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import zen_storage_plugin

ROOT = Path(zen_storage_plugin.__file__).parent
LAYERS = [
    *("arrays", "errors", "files", "mappings", "machine", "solver", "aggregation"),
    *("representations", "settings", "switch", "results", "hourly", "host", "plugin"),
    *("jobs", "report", "examples", "validation", "refinement", "study"),
    *("commands", "printing", "cli"),
]


def imports():
    paths = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path
        for path in ROOT.glob("**/*.py")
        if path != ROOT / "__init__.py"
    }
    for module, path in paths.items():
        found = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                package = module.rpartition(".")[0]
                source = resolve_name("." * node.level + (node.module or ""), package)
                named = {f"{source}.{name.name}" for name in node.names} & set(paths)
                found |= named or {source}
            elif isinstance(node, ast.Import):
                found |= {name.name for name in node.names}
        yield module.removesuffix(".__init__"), found


def test_no_circle_no_import_from_above_and_only_host_knows_the_host():
    graph = dict(imports())
    assert len(list(TopologicalSorter(graph).static_order())) > len(graph)
    for module, sources in graph.items():
        layer = module.split(".")[1]
        for package, *parts in (source.split(".") for source in sources):
            assert package != "zen_garden" or layer == "host", module
            if package == ROOT.name and parts:
                assert LAYERS.index(parts[0]) <= LAYERS.index(layer), (module, parts)


@pytest.mark.parametrize(
    ("library", "untested"),
    [("linopy", "0.10"), ("numba", "1.0"), ("zen-garden", "3.5")],
)
def test_libraries_whose_internals_are_used_have_an_upper_limit(library, untested):
    declared = map(Requirement, requires("zen_storage_plugin"))
    [own] = (each for each in declared if each.name == library and not each.marker)
    assert version(library) in own.specifier
    assert untested not in own.specifier


@pytest.mark.parametrize(("machine", "takes_it"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_is_not_sent_to_a_numba_without_wheels(machine, takes_it):
    mac = {"sys_platform": "darwin", "platform_machine": machine, "extra": ""}
    limits = [
        each.specifier
        for each in map(Requirement, requires("zen_storage_plugin"))
        if each.name == "numba" and (not each.marker or each.marker.evaluate(mac))
    ]
    assert all("0.63" in limit for limit in limits) == takes_it
