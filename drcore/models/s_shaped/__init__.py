"""The paper's general utility (2.4), and the curves that it is made of."""

from drcore.models.s_shaped.curves import Curve, Exponential, Linear, Log, Power
from drcore.models.s_shaped.model import SShapedUtility

__all__ = ["Curve", "Exponential", "Linear", "Log", "Power", "SShapedUtility"]
