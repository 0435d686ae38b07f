"""Data flow one way through the package, and imports point back along it."""

import ast
from pathlib import Path

import pytest

TOP = Path(__file__).resolve().parents[1]
# A part may import those in later rows. Parts in one row are independent.
LAYERS = [
    "r_bridge",
    "plot metrics _migrations",
    "npmle",
    "datasets _inference",
    "_estimators",
    "_regression",
    "_answers _boosting",
    "_pairs",
    "_delays",
    "_smoothing",
    "_profile",
    "_fits",
    "_diagnostics _truncation",
    "_distribution _solver",
    "_heightmap _sweeps",
    "_cells",
    "_inputs",
    "_runtime",
    "_typing",
]
DEPTH = {part: depth for depth, row in enumerate(LAYERS) for part in row.split()}
FILES = [path for top in ("npmle", "r_bridge") for path in sorted((TOP / top).rglob("*.py"))]


def part_of(module):
    top, second, *_ = [*module.split("."), "__init__"]
    return top if top == "r_bridge" or second == "__init__" else second


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            modules = [node.module] if hasattr(node, "module") else [a.name for a in node.names]
            yield from (part_of(m) for m in modules if m.split(".")[0] in ("npmle", "r_bridge"))


@pytest.mark.parametrize("layer", DEPTH)
def test_imports_point_down(layer):
    files = [
        f for f in FILES if part_of(".".join(f.relative_to(TOP).with_suffix("").parts)) == layer
    ]
    assert files
    upwards = [
        (path.name, part)
        for path in files
        for part in imported_parts(path)
        if part != layer and DEPTH[part] <= DEPTH[layer]
    ]
    assert upwards == []


def test_every_part_has_a_layer():
    parts = {path.stem for path in (TOP / "npmle").iterdir() if not path.name.startswith("__")}
    assert parts - {"py"} <= DEPTH.keys()


def test_the_bridge_uses_public_names_only():
    used = {part for path in (TOP / "r_bridge").glob("*.py") for part in imported_parts(path)}
    assert used == {"npmle", "r_bridge"}
