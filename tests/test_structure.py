"""The rules of the layout that import-linter cannot state."""

import ast
import dataclasses
import importlib
import inspect
from collections import Counter
from pathlib import Path

from drcore import walk_forward
from drcore.backtest import Rules

ROOT = Path(__file__).parents[1]


def nodes(package, kind):
    for path in (ROOT / package).rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        yield from (node for node in ast.walk(tree) if isinstance(node, kind))


def test_flows_imports_only_names_that_the_library_exports():
    imported = {
        (node.module, alias.name)
        for node in nodes("flows", ast.ImportFrom)
        for alias in node.names
        if node.module.partition(".")[0] == "drcore"
    }
    modules = {("drcore", path.stem) for path in (ROOT / "drcore").iterdir()}
    unlisted = {
        (module, name)
        for module, name in imported - modules
        if name not in getattr(importlib.import_module(module), "__all__", ())
    }
    assert imported
    assert not unlisted


def test_a_class_name_has_one_meaning():
    classes = [*nodes("drcore", ast.ClassDef), *nodes("flows", ast.ClassDef)]
    counts = Counter(node.name for node in classes if not node.name.startswith("_"))
    assert [name for name, count in counts.items() if count > 1] == []


def test_each_rule_is_a_keyword_of_walk_forward():
    keywords = inspect.signature(walk_forward).parameters
    assert {field.name for field in dataclasses.fields(Rules)} <= keywords.keys()
