"""The stochastic side: Mesa individuals, compiled engines and ensembles of either."""
