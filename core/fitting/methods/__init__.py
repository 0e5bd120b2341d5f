"""A module for each paper, and `auto`: short lists of priors, terms and solvers."""

from .auto.method import fit_by_auto
from .detail import believable, detail_steps
from .dffd import PICK_WEIGHT, DataSurface, dffd_steps, fit_by_dffd
from .icp import STEP_COUNT, fit_by_icp, icp_steps
from .implicit import fit_by_implicit
from .problem import Problem
from .wrap import SCHEDULE, fit_by_wrap, landmark_warp, wrap_steps

__all__ = [
    "PICK_WEIGHT",
    "SCHEDULE",
    "STEP_COUNT",
    "DataSurface",
    "Problem",
    "believable",
    "detail_steps",
    "dffd_steps",
    "fit_by_auto",
    "fit_by_dffd",
    "fit_by_icp",
    "fit_by_implicit",
    "fit_by_wrap",
    "icp_steps",
    "landmark_warp",
    "wrap_steps",
]
