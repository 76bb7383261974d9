"""Figures. Each function takes a result and, optionally, Matplotlib axes, and returns the axes it drew on.

A figure with several panels takes that many Axes, or one to divide. Without any, it opens a new figure.
"""

from bayesloc._plots.calibration import calibration
from bayesloc._plots.catalog import catalog
from bayesloc._plots.comparison import comparison
from bayesloc._plots.corrections import corrections
from bayesloc._plots.location import location
from bayesloc._plots.marginals import corner, prior_and_posterior
from bayesloc._plots.models import travel_times, velocity_models
from bayesloc._plots.residuals import residuals

__all__ = [
    "calibration",
    "catalog",
    "comparison",
    "corner",
    "corrections",
    "location",
    "prior_and_posterior",
    "residuals",
    "travel_times",
    "velocity_models",
]
