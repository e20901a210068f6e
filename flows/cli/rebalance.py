"""The `rebalance` command."""
