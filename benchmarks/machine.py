"""The hardware and software behind the figures."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

PACKAGES = ("drcore", "numpy", "scipy", "numba", "pandas")
RIVALS = ("highspy", "clarabel", "cvqp", "cvxpy", "skfolio", "PyPortfolioOpt", "Riskfolio-Lib")


def describe() -> dict[str, str]:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    blas = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture')} kernel, "
        f"{pool['num_threads']} thread)"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    return {
        "Processor": f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores",
        "System": f"{platform.system()}, Python {platform.python_version()}",
        "BLAS": ", ".join(sorted(blas)),
        "Packages": ", ".join(f"{name} {version(name)}" for name in PACKAGES),
        "Rivals": ", ".join(f"{name} {version(name)}" for name in (*RIVALS, "fortitudo.tech")),
    }
