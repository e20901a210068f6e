"""A CVaR portfolio fitted for the risk that follows the window."""

from drcore.models.stable_cvar.model import StableCVaR

__all__ = ["StableCVaR"]
