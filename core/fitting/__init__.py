"""Fitting a model or any mesh to a scan. `pipeline.py` and `options.py` are the way in."""

from .anatomy import LIDS, Zone, anatomy_of, zone_weights
from .checks import fit_summary
from .checks.heat import HEAT_RANGE_MM, heat_colours
from .checks.quality import FEW_COMPONENTS
from .checks.reports import fit_report, head_report, uncertainty_report
from .checks.uncertainty import ASSUMED_SIZE_SD, Uncertainty, fit_uncertainty
from .checks.unobeyed import unobeyed_neutral
from .corrections import (
    distance_to_scan,
    feature_curves,
    fit_in_place,
    keep_frozen,
    refit,
    spline,
)
from .detail import inlier_weights
from .initial.landmark_validation import validated
from .keys import ScanKey, scan_key_steps
from .locks import LOCKS
from .options import EYES, METHODS, Corrections, Fit, FitOptions, FitStep, wants_colours
from .pipeline import fit_scan, fit_steps
from .priors import rbf_basis
from .report import Report
from .simulation import demo_scan, simulate_scan
from .target import ScanColours
from .target.relief import CloudRelief
from .target.scan import Scan
from .templates import TemplateFit, TemplateOptions, fit_template, template_steps
from .terms.landmarks import FEWEST_LANDMARKS, LandmarkConstraints
from .terms.reprojection import ImagePoints

__all__ = [
    "ASSUMED_SIZE_SD",
    "EYES",
    "FEWEST_LANDMARKS",
    "FEW_COMPONENTS",
    "HEAT_RANGE_MM",
    "LIDS",
    "LOCKS",
    "METHODS",
    "CloudRelief",
    "Corrections",
    "Fit",
    "FitOptions",
    "FitStep",
    "ImagePoints",
    "LandmarkConstraints",
    "Report",
    "Scan",
    "ScanColours",
    "ScanKey",
    "TemplateFit",
    "TemplateOptions",
    "Uncertainty",
    "Zone",
    "anatomy_of",
    "demo_scan",
    "distance_to_scan",
    "feature_curves",
    "fit_in_place",
    "fit_report",
    "fit_scan",
    "fit_steps",
    "fit_summary",
    "fit_template",
    "fit_uncertainty",
    "head_report",
    "heat_colours",
    "inlier_weights",
    "keep_frozen",
    "rbf_basis",
    "refit",
    "scan_key_steps",
    "simulate_scan",
    "spline",
    "template_steps",
    "uncertainty_report",
    "unobeyed_neutral",
    "validated",
    "wants_colours",
    "zone_weights",
]
