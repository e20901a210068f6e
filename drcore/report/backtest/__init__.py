"""A backtest's page, with a module for each part."""
