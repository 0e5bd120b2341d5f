"""Every workflow of the core, for the checks and the benchmark of numpy's builds.

Each takes the core package, since a check may load a copy of its own. It prepares its input and
returns the work, which gives an array of lengths in mm or of colours.
"""

from dataclasses import replace
from importlib import import_module

import numpy as np
from portraits import SIZE, camera_at, marks, portrait
from shoots import shot, stranger

from headmorph.core.detection import has_detector


def simulated_scan(core, seed=11):
    simulation = import_module(f"{core.__name__}.fitting.simulation")
    return simulation.simulate_scan(core.starter_head(), np.random.default_rng(seed))


def fresh_model(core):
    """Nothing that is derived from it has been cached."""
    return replace(core.starter_head())


def fitting(*, as_cloud=False, **options):
    def prepare(core):
        model, scan = fresh_model(core), simulated_scan(core).mesh
        scan = core.Mesh(scan.vertices) if as_cloud else scan
        return lambda: core.fit_scan(model, scan, core.FitOptions(**options)).mesh(model).vertices

    return prepare


def fitting_template(method):
    def prepare(core):
        scan, model = simulated_scan(core), core.starter_head()
        options = core.TemplateOptions(method=method, start=scan.pose)
        return lambda: core.fit_template(model.mesh(), scan.mesh, options).vertices

    return prepare


def sliding(solver, steps):
    def prepare(core):
        model = fresh_model(core)
        requests = [{key: 1.05 * value} for key, value in core.measure(model, model.mean).items()]
        return lambda: [
            core.set_measurements(model, model.mean, values, solver=solver).vertices
            for values in requests[:steps]
        ]

    return prepare


def dragging(core):
    model = fresh_model(core)
    places = model.locate_landmarks(model.mean)
    return lambda: [
        core.drag_landmark(model, model.mean, name, places[name] + step).vertices
        for name in ("prn", "ch_l")
        for step in np.linspace(0.0, 2.0, 10)
    ]


def randomising(core):
    model, rng = fresh_model(core), np.random.default_rng(0)
    return lambda: [core.randomise(model, model.mean, rng, feature="nose") for _ in range(10)]


def populating(core):
    model, rng = fresh_model(core), np.random.default_rng(0)
    heads = core.generate_population
    return lambda: [head.vertices for head in heads(model, core.Group.preset("male"), 20, rng)]


def adapting_expressions(core):
    model = fresh_model(core)
    head = model.mesh(model.sample(np.random.default_rng(0)))
    return lambda: list(core.adapt_expressions(model, head).values())


def binding(core):
    mesh = simulated_scan(core).mesh
    controls = core.control_mesh(mesh, 200).vertices
    return lambda: core.bind_controls(controls, mesh.vertices[::2]) @ np.sin(controls)


def photographing(*, textured):
    def prepare(core):
        model, cameras = fresh_model(core), [camera_at(4, 3), camera_at(90, -8)]
        person = model.sample(np.random.default_rng(3))
        pictures = [portrait(person, model.polygons.triangles, camera) for camera in cameras]
        if textured:
            views = [core.Projector(*view) for view in zip(cameras, pictures, strict=True)]
            return lambda: core.project_photos(model, person, views, 1024)

        def fit():
            outline = core.trace_outline(core.foreground(pictures[1][..., :3]))
            front = core.Photo(size=SIZE, landmarks=marks(model, person, cameras[0]))
            profile = core.Photo(size=SIZE, view="profile", outline=outline)
            return core.fit_photos(model, [front, profile]).shape

        return fit

    return prepare


def photographing_unaided(core):
    model = fresh_model(core)
    pictures = [core.Picture(shot(model, stranger(model), yaw)[0]) for yaw in (0, 30)]
    return lambda: core.fit_pictures(model, pictures).shape


def with_hole(shape, rng):
    distances = np.linalg.norm(shape - shape[rng.integers(len(shape))], axis=1)
    return np.where((distances < np.quantile(distances, 0.3))[:, None], np.nan, shape)


def building(count, *, holed=False, extend=False):
    def prepare(core):
        model, rng = core.starter_head(), np.random.default_rng(0)
        shapes = [model.sample(rng) for _ in range(count)]
        shapes = [with_hole(shape, rng) for shape in shapes] if holed else shapes
        meshes = {str(number): model.mesh(shape) for number, shape in enumerate(shapes)}

        def build():
            built = core.build_from_meshes(meshes, core.BuildOptions(extend=extend)).model
            return [built.mean, np.linalg.norm(built.basis, axis=2)]

        return build

    return prepare


def completing(core):
    model, rng = fresh_model(core), np.random.default_rng(0)
    head = with_hole(model.sample(rng), rng)
    return lambda: core.complete(model, head).seamless


def adopting(core):
    model = core.starter_head()
    mesh = model.mesh(model.sample(np.random.default_rng(4)))
    return lambda: core.adopt(mesh).model.expressions["jawOpen"]


def finishing(core):
    head = core.Head(fresh_model(core))
    return lambda: head.finished(size=512).vertices


def registering_by_flow(core):
    registration = import_module(f"{core.__name__}.learning.registration")
    run_to_end = import_module(f"{core.__name__}.runtime").run_to_end
    model, scan = fresh_model(core), simulated_scan(core).mesh
    return lambda: run_to_end(registration.registration_steps(model, scan, "flow", 1.0)).shape


WORKFLOWS = {
    "fit": fitting(),
    "fit a cloud, with detail": fitting(as_cloud=True, detail=2),
    **{f"fit by {name}": fitting(method=name) for name in ("icp", "implicit", "dffd", "wrap")},
    **{f"template by {name}": fitting_template(name) for name in ("dffd", "wrap")},
    "78 sliders": sliding("posterior", 78),
    "10 sliders by rbf": sliding("rbf", 10),
    "drag landmarks": dragging,
    "randomise": randomising,
    "population of 20": populating,
    "expressions": adapting_expressions,
    "bind controls": binding,
    "fit photos": photographing(textured=False),
    **({"fit pictures": photographing_unaided} if has_detector() else {}),
    "project photos": photographing(textured=True),
    "build from 100": building(100),
    "build from 60 with holes": building(60, holed=True),
    "extend by 5": building(5, extend=True),
    "complete": completing,
    "adopt": adopting,
    "finish": finishing,
    "register by flow": registering_by_flow,
}
