"""Imports point one way, and the libraries that they name are declared."""

import ast
import re
import runpy
import sys
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions, requires
from importlib.util import resolve_name
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import zen_storage_plugin

ROOT = Path(zen_storage_plugin.__file__).parent
ARCHITECTURE = Path(__file__).parents[1] / "docs/maintainers/architecture.md"


def layers():
    """Return each module's row in the manual's table, from the lowest layer."""
    table = ARCHITECTURE.read_text(encoding="utf-8").split("\n## ")[0]
    cells = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    return {
        name: row
        for row, cell in enumerate(cells)
        for name in re.findall(r"`(\w+)", cell)
    }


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
    graph, row = dict(imports()), layers()
    assert len(list(TopologicalSorter(graph).static_order())) > len(graph)
    for module, sources in graph.items():
        layer = module.split(".")[1]
        for package, *parts in (source.split(".") for source in sources):
            assert package != "zen_garden" or layer == "host", module
            if package == ROOT.name and parts:
                assert row[parts[0]] <= row[layer], (module, parts)


def test_every_benchmark_finds_what_it_imports(monkeypatch):
    folder = ARCHITECTURE.parents[1] / "benchmarks"
    monkeypatch.syspath_prepend(folder)
    for script in folder.glob("*.py"):
        assert runpy.run_path(script)["__doc__"], script.name


def test_every_library_that_is_imported_is_declared():
    declared = {
        canonicalize_name(Requirement(each).name)
        for each in requires("zen_storage_plugin")
        if "'dev'" not in each
    }
    packages = {source.split(".")[0] for _, sources in imports() for source in sources}
    providers = packages_distributions()
    for package in packages - sys.stdlib_module_names - {ROOT.name}:
        # A library for another platform is not installed here.
        names = providers.get(package, [package])
        assert declared & set(map(canonicalize_name, names)), package
