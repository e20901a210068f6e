"""The errors that drcore raises. No call returns None, NaN or unchecked weights in their place."""


class DrcoreError(Exception):
    """Base of every error that drcore raises on purpose."""


class InputError(DrcoreError, ValueError):
    """Data or a setting cannot be used as given."""


class StrategyError(InputError):
    """The user's own strategy gave unusable weights, or raised this error's `__cause__`."""


class InfeasibleError(DrcoreError):
    """No portfolio meets all the constraints."""


class UnboundedError(DrcoreError):
    """The objective improves without limit, so there is no optimum."""


class SolverError(DrcoreError):
    """A method failed on a problem that was stated correctly."""


class InputWarning(UserWarning):
    """Data or a setting was used as given, but looks like a slip."""
