"""Walking strategies forward through history, and deciding on its last row."""

from drcore.backtest.latest import Latest
from drcore.backtest.matched import MATCHED
from drcore.backtest.orders import Account, orders_of
from drcore.backtest.own.kinds import as_model
from drcore.backtest.own.model import OwnModel, Rule
from drcore.backtest.plan import Plan
from drcore.backtest.policy import Decision
from drcore.backtest.post_trade import BEYOND_LIMIT
from drcore.backtest.proposal import Proposal, propose
from drcore.backtest.result import BacktestResult
from drcore.backtest.rules import Rules
from drcore.backtest.strategy import Strategy
from drcore.backtest.threads import run_all, threads_for
from drcore.backtest.walk import run_backtest, walk_forward

__all__ = [
    "BEYOND_LIMIT",
    "MATCHED",
    "Account",
    "BacktestResult",
    "Decision",
    "Latest",
    "OwnModel",
    "Plan",
    "Proposal",
    "Rule",
    "Rules",
    "Strategy",
    "as_model",
    "orders_of",
    "propose",
    "run_all",
    "run_backtest",
    "threads_for",
    "walk_forward",
]
