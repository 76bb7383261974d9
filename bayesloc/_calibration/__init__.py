"""Simulated events, and how often credible regions hold known locations."""
