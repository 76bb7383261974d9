"""Bayesian earthquake location. Names are imported when first used, so that the command starts quickly."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

_MODULES = {
    "_calibration.calibrate": ("Calibration", "calibrate"),
    "_calibration.simulate": ("Simulation", "simulate"),
    "_classical.constructions": ("Construction", "takahasi", "three_circles"),
    "_classical.plane_wave": ("PlaneWave", "plane_wave"),
    "_classical.polarization": ("Polarization", "polarize"),
    "_classical.solution": ("Solution",),
    "_classical.wadati": ("Wadati", "wadati"),
    "_comparison.comparison": ("Comparison", "compare"),
    "_distributions": ("LogNormal", "Normal", "Uniform"),
    "_errors": ("InputError", "InputWarning", "LocationError"),
    "_export.export": ("export",),
    "_forward.homogeneous": ("HomogeneousModel",),
    "_forward.layered": ("LayeredModel", "Ray"),
    "_forward.oomori": ("OMORI_K_KM_S", "OomoriModel"),
    "_forward.protocol": ("ForwardModel", "Paths"),
    "_io.models": ("read_model",),
    "_io.picks": ("read_picks",),
    "_io.stations": ("read_stations",),
    "_joint.joint": ("joint",),
    "_joint.results": ("JointResults", "Offset"),
    "_locate": ("geiger", "locate", "locate_catalog"),
    "_magnitude.duration_fit": ("DurationFit", "fit_duration_magnitude"),
    "_magnitude.settings": ("Magnitudes",),
    "_report.report": ("report",),
    "_resources": ("example",),
    "_results.location": ("Location",),
    "_results.region": ("Region",),
    "_results.results": ("Results", "read_results"),
    "_settings": ("Errors", "Priors", "Sampler", "Settings"),
}


def __getattr__(name: str) -> object:
    if name == "plots":
        return _import_module("bayesloc.plots")
    if name == "__version__":
        return _import_module("importlib.metadata").version("bayesloc")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(_import_module(f"bayesloc.{module}"), name)
    raise AttributeError(f"module 'bayesloc' has no attribute {name!r}")
