"""Maxmean: adaptive multi-arm clinical trials by the generalised UCB rule."""

__version__ = "0.1.0"
