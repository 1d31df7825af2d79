"""The minimum downside volatility selection. Only `solve` and the modules below it load solvers."""
