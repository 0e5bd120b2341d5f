"""Fitting a model or any mesh to a scan. `pipeline.py` and `options.py` are the way in."""

from .anatomy import Zone, anatomy_of, zone_weights
from .checks import fit_summary
from .checks.heat import HEAT_RANGE_MM, heat_colours
from .checks.quality import FEW_COMPONENTS
from .checks.reports import Report, encode_report, fit_report, head_report, uncertainty_report
from .checks.uncertainty import ASSUMED_SIZE_SD, Uncertainty, fit_uncertainty
from .checks.unobeyed import unobeyed_neutral
from .detail import inlier_weights
from .initial.landmark_validation import validated
from .keys import ScanKey, scan_key_steps
from .locks import LOCKS
from .options import EYES, METHODS, Fit, FitOptions, FitStep, wants_colours
from .pipeline import fit_scan, fit_steps
from .priors import rbf_basis
from .simulation import simulate_scan
from .target import ScanColours
from .target.relief import CloudRelief
from .target.scan import Scan
from .templates import TemplateFit, TemplateOptions, fit_template, template_steps
from .terms.landmarks import LandmarkConstraints
from .terms.reprojection import ImagePoints
from .anatomy import LIDS


__all__ = ["ASSUMED_SIZE_SD","CloudRelief","EYES","FEW_COMPONENTS","Fit","FitOptions","FitStep","HEAT_RANGE_MM","ImagePoints","LIDS","LOCKS","LandmarkConstraints","METHODS","Report","Scan","ScanColours","ScanKey","TemplateFit","TemplateOptions","Uncertainty","Zone","anatomy_of","encode_report","fit_report","fit_scan","fit_steps","fit_summary","fit_template","fit_uncertainty","head_report","heat_colours","inlier_weights","rbf_basis","scan_key_steps","simulate_scan","template_steps","uncertainty_report","unobeyed_neutral","validated","wants_colours","zone_weights",]
