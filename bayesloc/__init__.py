"""Bayesian earthquake location."""
