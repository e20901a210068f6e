"""Where scenarios come from: the window itself, or a simulation fitted on it."""

from drcore.scenarios.bootstrap import Bootstrap
from drcore.scenarios.filtered import Filtered
from drcore.scenarios.historical import Historical
from drcore.scenarios.stress import Stress
from drcore.scenarios.student_t import StudentT

__all__ = ["Bootstrap", "Filtered", "Historical", "Stress", "StudentT"]
