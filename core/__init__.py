"""HeadMorph without Blender. These names are the public interface; submodules are private."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .anthropometry import (
        Edit,
        Group,
        caricature,
        drag_landmark,
        draw_person,
        generate_population,
        measure,
        morph,
        observe_measurements,
        randomise,
        read_groups,
        set_character,
        set_measurements,
        transfer_features,
        write_comparison,
    )
    from .assembly import BakedMaps, Head
    from .batch import fit_batch
    from .detection import foreground, trace_outline
    from .dffd import bind_controls, control_mesh, sibson_coordinates
    from .expressions import adapt_expressions
    from .fitting import (
        Corrections,
        Fit,
        FitOptions,
        FitStep,
        ImagePoints,
        Report,
        TemplateFit,
        TemplateOptions,
        Uncertainty,
        feature_curves,
        fit_scan,
        fit_steps,
        fit_template,
        fit_uncertainty,
        keep_frozen,
        refit,
        template_steps,
    )
    from .formats import (
        Clip,
        Frame,
        Picture,
        Take,
        load_model,
        read_clip,
        read_landmarks,
        read_mesh,
        read_picture,
        read_take,
        save_model,
        starter_head,
        write_landmarks,
        write_mesh,
        write_take,
    )
    from .geometry import Camera, Mesh, Polygons, Similarity, pose_from_image
    from .learning import (
        Adoption,
        Build,
        BuildOptions,
        Completion,
        LearnOptions,
        adopt,
        build_from_meshes,
        complete,
        import_model,
        learn_from_scans,
        write_quality_page,
    )
    from .model import (
        Character,
        Colouring,
        Landmark,
        MorphableModel,
        Observation,
        Posterior,
        Region,
        build_model,
        observe_landmarks,
        observe_vertices,
    )
    from .photos import Photo, PhotoFit, capture, choose_frames, fit_photos, fit_pictures
    from .runtime import FaceNotFoundError, HeadMorphError, Notice
    from .texturing import Projector, project_photos, transfer_texture

__all__ = [
    "Adoption",
    "BakedMaps",
    "Build",
    "BuildOptions",
    "Camera",
    "Character",
    "Clip",
    "Colouring",
    "Completion",
    "Corrections",
    "Edit",
    "FaceNotFoundError",
    "Fit",
    "FitOptions",
    "FitStep",
    "Frame",
    "Group",
    "Head",
    "HeadMorphError",
    "ImagePoints",
    "Landmark",
    "LearnOptions",
    "Mesh",
    "MorphableModel",
    "Notice",
    "Observation",
    "Photo",
    "PhotoFit",
    "Picture",
    "Polygons",
    "Posterior",
    "Projector",
    "Region",
    "Report",
    "Similarity",
    "Take",
    "TemplateFit",
    "TemplateOptions",
    "Uncertainty",
    "adapt_expressions",
    "adopt",
    "bind_controls",
    "build_from_meshes",
    "build_model",
    "capture",
    "caricature",
    "choose_frames",
    "complete",
    "control_mesh",
    "drag_landmark",
    "draw_person",
    "feature_curves",
    "fit_batch",
    "fit_photos",
    "fit_pictures",
    "fit_scan",
    "fit_steps",
    "fit_template",
    "fit_uncertainty",
    "foreground",
    "generate_population",
    "import_model",
    "keep_frozen",
    "learn_from_scans",
    "load_model",
    "measure",
    "morph",
    "observe_landmarks",
    "observe_measurements",
    "observe_vertices",
    "pose_from_image",
    "project_photos",
    "randomise",
    "read_clip",
    "read_groups",
    "read_landmarks",
    "read_mesh",
    "read_picture",
    "read_take",
    "refit",
    "save_model",
    "set_character",
    "set_measurements",
    "sibson_coordinates",
    "starter_head",
    "template_steps",
    "trace_outline",
    "transfer_features",
    "transfer_texture",
    "write_comparison",
    "write_landmarks",
    "write_mesh",
    "write_quality_page",
    "write_take",
]

# From the lowest layer up. Each is loaded when a name is first sought in it: all take a second.
_PACKAGES = (
    "runtime",
    "geometry",
    "model",
    "formats",
    "estimation",
    "expressions",
    "anthropometry",
    "dffd",
    "detection",
    "fitting",
    "texturing",
    "assembly",
    "batch",
    "photos",
    "learning",
)

if not TYPE_CHECKING:  # which would take any misspelt name for one that is loaded late

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return import_module(f".{name}", __name__)
        for package in map(__getattr__, _PACKAGES if name in __all__ else ()):
            if name in package.__all__:
                return globals().setdefault(name, getattr(package, name))
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
