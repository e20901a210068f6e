import numpy as np
import pytest

from drcore import stats
from drcore.stats.forecast import Spell, calibrated_risk


def test_moves_of_one_size_forecast_that_size():
    moves = np.tile([0.01, -0.01], 100)
    assert calibrated_risk([Spell(moves, moves[:3])], 0.95) == pytest.approx(np.full((4, 2), 0.01))


def test_a_horizon_compounds():
    falls = np.full(50, -0.01)
    found = calibrated_risk([Spell(falls, falls)] * 2, 0.95, horizon=3)
    assert found == pytest.approx(np.full((101, 2), 1 - 0.99**3))


def test_cash_has_no_risk_and_leaves_no_mark_on_later_forecasts():
    risky = Spell(*np.random.default_rng(0).normal(0, 0.01, (2, 100)))
    found = calibrated_risk([Spell(np.zeros(100), np.zeros(30)), risky], 0.95)
    assert not found[:30].any()
    assert found[30:] == pytest.approx(calibrated_risk([risky], 0.95))


def test_the_track_record_corrects_a_past_that_flatters():
    rng = np.random.default_rng(0)
    volatility = 0.01 * np.exp(np.sin(np.arange(8250) / 150) / 2)
    returns = volatility * rng.standard_t(5, 8250)
    starts = range(250, 8250, 20)
    spells = [Spell(0.7 * returns[t - 250 : t], returns[t : t + 20]) for t in starts]
    var, cvar = calibrated_risk(spells, 0.95)[:-1].T
    assert 0.04 < np.mean(-returns[250:] > var) < 0.06
    assert 0.9 < stats.cvar(returns[250:] / cvar) < 1.1
