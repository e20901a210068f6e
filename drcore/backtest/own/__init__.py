"""Strategies of the user's own: a function, an estimator or a table gives the weights."""
