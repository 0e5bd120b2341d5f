"""From meshes, raw scans or other people's files to a model, and completing a face with one."""

from .adoption import Adoption, adopt, adoption_steps
from .background import BuiltFiles, Order, background_steps, writing_steps
from .building import Build, build_from_meshes, building_steps
from .completion import Completion, complete, with_parts_behind
from .examples import MeshFiles
from .importing import KINDS, import_model, import_steps
from .loop import LearnOptions, examples_folder, learn_from_scans, learning_steps
from .options import BuildOptions
from .quality import encode_quality_page, write_quality_page
from .registration import METHODS
from .review import SHEET, SUSPECT, Sheet, give_verdict, read_verdicts

__all__ = [
    "KINDS",
    "METHODS",
    "SHEET",
    "SUSPECT",
    "Adoption",
    "Build",
    "BuildOptions",
    "BuiltFiles",
    "Completion",
    "LearnOptions",
    "MeshFiles",
    "Order",
    "Sheet",
    "adopt",
    "adoption_steps",
    "background_steps",
    "build_from_meshes",
    "building_steps",
    "complete",
    "encode_quality_page",
    "examples_folder",
    "give_verdict",
    "import_model",
    "import_steps",
    "learn_from_scans",
    "learning_steps",
    "read_verdicts",
    "with_parts_behind",
    "write_quality_page",
    "writing_steps",
]
