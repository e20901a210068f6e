import subprocess
import sys


def test_importing_the_library_loads_neither_the_evaluation_nor_the_report():
    code = "import sys, drcore; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "drcore.backtest" in loaded.split()
    assert not {"drcore.evaluation", "drcore.report", "jinja2", "plotly"} & set(loaded.split())
