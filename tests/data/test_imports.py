"""Imports run one way: from the reading steps to the formats, and from those to the container."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import eegzoo.data

ROOT = Path(eegzoo.data.__file__).parent
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}


def imports(path):
    found = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[:2] == ["eegzoo", "data"]:
            for alias in node.names:
                parts = [*node.module.split(".")[2:], alias.name]
                found.add(".".join(parts if ".".join(parts) in MODULES else parts[:-1]))
    return found


def level(module):
    return {"formats": 1, "reading": 2, "summary": 3}.get(module.partition(".")[0], 0)


def test_no_module_imports_upwards_or_in_a_circle():
    graph = {module: imports(path) for module, path in MODULES.items()}
    assert [(one, other) for one in graph for other in graph[one] if level(other) > level(one)] == []
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)
