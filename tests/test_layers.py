"""The shape of the code: imports point down, never in a circle, and a name means one thing."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import npmle

TOP = Path(__file__).resolve().parents[1]
# In each folder, a part may import those in later rows. Parts in one row are independent.
LAYERS = {
    "npmle": [
        "plot __main__",
        "metrics",
        "__init__",
        "_migrations",
        "_homes",
        "datasets _inference",
        "_models",
        "_core",
        "_engine",
        "_inputs",
        "_cautions",
        "_runtime",
        "_typing",
    ],
    "npmle._models": [
        "joint",
        "multistate wrappers",
        "booster competing delay regression",
        "npmle smooth",
    ],
    "npmle._engine": [
        "profile",
        "diagnostics truncation",
        "distribution solver",
        "heightmap sweeps",
        "cells",
    ],
    "npmle._inputs": ["files", "layouts", "arguments", "tables", "observations", "boxes"],
}
TREES = {
    ".".join(path.relative_to(TOP).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for top in ("npmle", "r_bridge")
    for path in sorted((TOP / top).rglob("*.py"))
}


def nodes(tree, *kinds):
    return [node for node in ast.walk(tree) if isinstance(node, kinds)]


def imports_of(tree):
    """Those of our own modules, at any depth, and for type checking too."""
    choices = [[alias.name] for node in nodes(tree, ast.Import) for alias in node.names]
    for node in nodes(tree, ast.ImportFrom):
        assert not node.level, "Imports name their module in full."
        choices += [[f"{node.module}.{alias.name}", node.module] for alias in node.names]
    files = (
        [file for name in names for file in (name, f"{name}.__init__") if file in TREES]
        for names in choices
    )
    return {found[0] for found in files if found}


IMPORTS = {module: imports_of(tree) for module, tree in TREES.items()}


def part_of(module, folder):
    inside = module.startswith(f"{folder}.")
    return module.removeprefix(f"{folder}.").partition(".")[0] if inside else None


def folders_in(top):
    return [path.parent for path in (TOP / top).rglob("__init__.py")]


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_point_down(folder):
    depth = {part: k for k, row in enumerate(LAYERS[folder]) for part in row.split()}
    assert {part_of(module, folder) for module in TREES} == {*depth, None, "__init__"}
    upwards = [
        (module, imported)
        for module in TREES
        for imported in IMPORTS[module]
        if (own := part_of(module, folder)) in depth
        and (other := part_of(imported, folder)) not in (None, own)
        and depth[other] <= depth[own]
    ]
    assert upwards == []


def test_no_imports_run_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == TREES.keys()  # or it names the circle


def test_a_method_knows_nothing_of_tables_estimators_or_warnings():
    forbidden = "npmle._core", "npmle._cautions.about", "npmle._inputs.tables"
    methods = [module for module in TREES if ".method." in module]
    assert methods
    assert [(m, i) for m in methods for i in IMPORTS[m] if i.startswith(forbidden)] == []


def test_the_bridge_uses_public_names_only():
    used = set().union(*(IMPORTS[module] for module in TREES if module.startswith("r_bridge")))
    assert {module for module in used if module.startswith("npmle")} == {"npmle.__init__"}


def test_folders_are_few_and_small():
    assert len(list((TOP / "npmle").glob("_*/__init__.py"))) <= 7
    assert [folder for folder in folders_in("npmle") if len(list(folder.glob("*.py"))) > 20] == []


def test_the_tests_mirror_the_package():
    ours = {str(path.relative_to(TOP / "npmle")).lstrip("_") for path in folders_in("npmle")}
    assert {str(path.relative_to(TOP / "tests")) for path in folders_in("tests")} <= {
        *ours,
        "r_bridge",
    }


def test_a_class_name_is_used_once():
    names = Counter(
        node.name.lstrip("_") for tree in TREES.values() for node in nodes(tree, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_no_module_reads_a_private_attribute_of_anothers_class():
    foreign = []
    for module, tree in TREES.items():
        members = [member for kind in nodes(tree, ast.ClassDef) for member in kind.body]
        own = {getattr(member, "name", None) for member in members}
        own |= {
            name.id
            for member in members
            if isinstance(member, ast.Assign | ast.AnnAssign)
            for name in nodes(member, ast.Name)
        }
        foreign += [
            (module, node.attr)
            for node in nodes(tree, ast.Attribute)
            if node.attr.startswith("_")
            and not node.attr.startswith(("__", "_replace"))  # which is public, in a named tuple
            and node.attr not in own
            and ast.unparse(node.value) not in ("self", "cls", "super()", "os")
        ]
    assert foreign == []


@pytest.mark.parametrize("name", [name for name in npmle.__all__ if name[0].isupper()])
def test_a_public_class_has_at_most_three_ancestors_of_ours(name):
    ancestors = getattr(npmle, name).__mro__[1:]
    assert len([kind for kind in ancestors if kind.__module__.startswith("npmle")]) <= 3


def test_no_override_is_hidden_from_the_type_checker():
    files = (TOP / "npmle").rglob("*.py")
    assert [path.name for path in files if "ignore[override" in path.read_text("utf-8")] == []
