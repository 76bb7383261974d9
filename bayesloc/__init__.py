"""Bayesian earthquake location. Names are imported when first used, so that the command starts quickly."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from bayesloc import plots
    from bayesloc._calibration.calibrate import Calibration, calibrate
    from bayesloc._calibration.simulate import Simulation, simulate
    from bayesloc._classical.constructions import Construction, takahasi, three_circles
    from bayesloc._classical.plane_wave import PlaneWave, plane_wave
    from bayesloc._classical.polarization import Polarization, polarize
    from bayesloc._classical.solution import Solution
    from bayesloc._classical.wadati import Wadati, wadati
    from bayesloc._comparison.comparison import Comparison, compare
    from bayesloc._distributions import LogNormal, Normal, Uniform
    from bayesloc._errors import InputError, InputWarning, LocationError
    from bayesloc._export.export import export
    from bayesloc._forward.homogeneous import HomogeneousModel
    from bayesloc._forward.layered import LayeredModel, Ray
    from bayesloc._forward.oomori import OMORI_K_KM_S, OomoriModel
    from bayesloc._forward.protocol import ForwardModel, Paths
    from bayesloc._io.models import read_model
    from bayesloc._io.picks import read_picks
    from bayesloc._io.stations import read_stations
    from bayesloc._joint.joint import joint
    from bayesloc._joint.results import JointResults, Offset
    from bayesloc._locate import geiger, locate, locate_catalog
    from bayesloc._magnitude.duration_fit import DurationFit, fit_duration_magnitude
    from bayesloc._magnitude.settings import Magnitudes
    from bayesloc._report.report import report
    from bayesloc._resources import example
    from bayesloc._results.location import Location
    from bayesloc._results.region import Region
    from bayesloc._results.results import Results, read_results
    from bayesloc._settings import Errors, Priors, Sampler, Settings

__all__ = [
    "Calibration",
    "Comparison",
    "Construction",
    "DurationFit",
    "Errors",
    "ForwardModel",
    "HomogeneousModel",
    "InputError",
    "InputWarning",
    "JointResults",
    "LayeredModel",
    "Location",
    "LocationError",
    "LogNormal",
    "Magnitudes",
    "Normal",
    "OMORI_K_KM_S",
    "Offset",
    "OomoriModel",
    "Paths",
    "PlaneWave",
    "Polarization",
    "Priors",
    "Ray",
    "Region",
    "Results",
    "Sampler",
    "Settings",
    "Simulation",
    "Solution",
    "Uniform",
    "Wadati",
    "calibrate",
    "compare",
    "example",
    "export",
    "fit_duration_magnitude",
    "geiger",
    "joint",
    "locate",
    "locate_catalog",
    "plane_wave",
    "plots",
    "polarize",
    "read_model",
    "read_picks",
    "read_results",
    "read_stations",
    "report",
    "simulate",
    "takahasi",
    "three_circles",
    "wadati",
]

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


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
