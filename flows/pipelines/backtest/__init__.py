"""A backtest: study -> data -> a walk forward for each strategy -> one stored run."""
