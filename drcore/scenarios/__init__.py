"""Where scenarios come from: the window, a simulation fitted on it, or a function and views."""

from drcore.scenarios.bootstrap import Bootstrap
from drcore.scenarios.filtered import Filtered
from drcore.scenarios.function import FromFunction
from drcore.scenarios.historical import Historical
from drcore.scenarios.stress import Stress
from drcore.scenarios.student_t import StudentT
from drcore.scenarios.views import Views, entropy_pooling

__all__ = [
    "Bootstrap",
    "Filtered",
    "FromFunction",
    "Historical",
    "Stress",
    "StudentT",
    "Views",
    "entropy_pooling",
]
