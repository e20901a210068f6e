"""Monte Carlo scenarios from a multivariate Student-t distribution."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.scenarios.base import Generator, check_simulation

# Nearer to 2, the variance lies in draws too rare to appear. At 100 the tails are all but normal.
_FEWEST_DEGREES, _MOST_DEGREES = 3.0, 100.0
# A return that varies less is a constant, such as cash, but for the rounding of its prices.
_CONSTANT = 1e-12
# A smaller eigenvalue of a correlation matrix is a rounded zero: twins, or more assets than rows.
_SINGULAR = 1e-10


@dataclass(frozen=True)
class StudentT(Generator):
    """Draws from the multivariate Student-t that has the window's mean and covariance.

    So its location is that mean, and its scatter is the covariance times (degrees - 2) / degrees.
    Draws come in pairs that mirror each other about the mean, which they therefore keep exactly.

    Attributes:
        degrees: The degrees of freedom, above 2. By default those from 3 to 100 under which the
            assets' standardised returns are likeliest.
        draws: The number of scenarios, which is even.
        seed: With the window's last date, it fixes the draws.
    """

    name: ClassVar[str] = "student-t"

    degrees: float | None = None
    _: KW_ONLY
    draws: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.degrees is False:  # how TOML says None
            object.__setattr__(self, "degrees", None)
        if self.degrees is not None:
            checks.number("degrees", self.degrees, above=2.0)
        check_simulation(self.draws, self.seed)
        if self.draws % 2:
            raise InputError(f"draws: must be even, since they come in pairs; got {self.draws}.")

    def _describe(self) -> str:
        degrees = "fitted" if self.degrees is None else f"{self.degrees:g}"
        return f"{self.draws:,} draws from a Student-t with {degrees} degrees of freedom"

    def _generate(self, returns: Floats, weights: Floats, day: int) -> tuple[Floats, Floats]:
        mean = weights @ returns
        deviation = np.sqrt(weights @ (returns - mean) ** 2)
        shocks = np.zeros((self.draws // 2, len(mean)))
        if (risky := deviation > _CONSTANT).any():
            standard = (returns - mean)[:, risky] / deviation[risky]
            degrees = self.degrees or likeliest_degrees(standard, weights)
            random = np.random.default_rng([self.seed, day])
            mixing = np.sqrt((degrees - 2.0) / random.chisquare(degrees, (len(shocks), 1)))
            normal = random.standard_normal((len(shocks), standard.shape[1]))
            correlation = (standard.T * weights) @ standard
            shocks[:, risky] = mixing * normal @ (_square_root(correlation) * deviation[risky])
        return mean + np.concatenate((shocks, -shocks)), np.full(self.draws, 1.0 / self.draws)


def likeliest_degrees(standard: Floats, weights: Floats) -> float:
    """The degrees of freedom v that best explain returns z of mean 0 and variance 1.

    Every margin of a multivariate t is a t with the same v, so the assets' likelihoods are pooled.
    Unlike the joint likelihood, that needs no inverse of the covariance. The density of z is
    Gamma((v + 1) / 2) / Gamma(v / 2) / sqrt(pi (v - 2)) * (1 + z^2 / (v - 2)) ^ (-(v + 1) / 2).
    """
    from scipy.optimize import minimize_scalar  # slow to import, and few runs need it

    squares = standard**2

    def surprise(inverse: float) -> float:
        v = 1.0 / inverse  # the likelihood is nearly a parabola in 1 / v
        constant = math.lgamma((v + 1.0) / 2.0) - math.lgamma(v / 2.0) - math.log(v - 2.0) / 2.0
        return (v + 1.0) / 2.0 * float((weights @ np.log1p(squares / (v - 2.0))).mean()) - constant

    bounds = (1.0 / _MOST_DEGREES, 1.0 / _FEWEST_DEGREES)
    return 1.0 / float(minimize_scalar(surprise, bounds=bounds, method="bounded").x)


def _square_root(correlation: Floats) -> Floats:
    """The symmetric root: it exists for a singular matrix, and no eigenvector's sign changes it."""
    values, vectors = np.linalg.eigh(correlation)
    root: Floats = (vectors * np.sqrt(np.where(values > _SINGULAR, values, 0.0))) @ vectors.T
    return root
