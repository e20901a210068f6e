"""What counts as the same code, for the cache of trials."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import drcore
from flows.pipelines.sweep import code

LIBRARY = Path(drcore.__file__).parent


def test_an_edit_to_a_model_changes_the_fingerprint_and_a_move_does_not(tmp_path, monkeypatch):
    def fingerprint():
        return runpy.run_path(code.__file__)["OWN_CODE"]

    copy = shutil.copytree(LIBRARY, tmp_path / "drcore", ignore=shutil.ignore_patterns("__pyc*"))
    monkeypatch.setattr(drcore, "__file__", str(copy / "__init__.py"))
    assert fingerprint() == code.OWN_CODE
    with (copy / "models" / "base.py").open("a") as model:
        model.write("EDITED = True\n")
    assert fingerprint() != code.OWN_CODE


def test_a_model_of_ones_own_is_told_by_its_code_even_without_a_file():
    def fingerprint(body):
        names = {"drcore": drcore, "__name__": "notebook"}
        exec(f"class Mine(drcore.CVaR):\n    def scale(self): return {body}", names)
        return code.user_code(drcore.Strategy(names["Mine"]()))

    assert fingerprint("2.0") == fingerprint("2.0") != fingerprint("3.0")


def test_every_library_that_drcore_computes_with_is_in_the_key():
    # A trial uses neither the report nor the estimator.
    files = set(LIBRARY.rglob("*.py")) - {*LIBRARY.glob("report/**/*.py"), LIBRARY / "sklearn.py"}
    source = "\n".join(path.read_text(encoding="utf-8") for path in files)
    imports = re.findall(
        r"^ *(?:import (\w+)[\w.]*(?: as \w+)?$|from (\w+)\S* import )", source, re.M
    )
    outside = {plain or partial for plain, partial in imports} - sys.stdlib_module_names
    assert {"daqp", "piqp"} <= outside
    assert outside - {"drcore", "threadpoolctl"} <= set(code.LIBRARIES)
