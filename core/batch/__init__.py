"""Fitting and measuring many files, here or on workers that share no disk with the caller."""

from .fitting import SUMMARY, fit_batch, output_paths, scans_in
from .measuring import Survey, survey_files
from .naming import distinct_names
from .outputs import FORMATS, MeshFormat, Output
from .payloads import ModelPayload, ScanPayload

__all__ = [
    "FORMATS",
    "SUMMARY",
    "MeshFormat",
    "ModelPayload",
    "Output",
    "ScanPayload",
    "Survey",
    "distinct_names",
    "fit_batch",
    "output_paths",
    "scans_in",
    "survey_files",
]
