"""Learning a model from raw scans: register, review, estimate, and again (the paper's part 4)."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from ..batch import ModelPayload, ScanPayload, distinct_names
from ..fitting import FEW_COMPONENTS
from ..formats import (
    Cell,
    FilePath,
    MeshSource,
    as_mesh,
    as_path,
    digest,
    encode_table,
    starter_head,
    write_files,
)
from ..geometry import Similarity
from ..model import MorphableModel, unit_name
from ..runtime import (
    DOUBTS,
    Code,
    HeadMorphError,
    Notice,
    Progress,
    Width,
    brief_repr,
    reason,
    relabelled,
    run_tasks,
    run_to_end,
)
from .building import Build, estimation_steps
from .colours import MOST_TEXTURES
from .examples import LARGEST_SIZE_RATIO, Examples, check_enough
from .options import BuildOptions
from .reference import reference_steps
from .registration import EXAMPLE_FORMAT, METHODS, LearningMethod, Registration, registration_steps
from .review import SUSPECT, Sheet, read_verdicts, suspicion
from .units import set_unit, usual_unit

_MOST_REVIEWED = 500  # the most suspect examples, whose shapes are kept for the review


@dataclass(frozen=True, eq=False, kw_only=True)
class LearnOptions:
    """The options of `learn_from_scans`.

    Learning starts from `reference`, or else from `build.template`, or else from the starter head.
    Raises HeadMorphError if both are given, the method is unknown, or there is no round.

    Attributes:
        reference: A Mesh, or the path of one, whose topology the model gets.
        method: "auto" is the default fit, and "flow" adds the paper's optical flow.
        rounds: How often the scans are fitted: by default once from a model, and three times from a
            reference.
        build: The options of the model that each round builds.
    """

    reference: MeshSource | None = None
    method: LearningMethod = (
        "auto"  # the default fit; or "flow", which adds the paper's optical flow
    )
    rounds: int | None = None
    build: BuildOptions = field(default_factory=BuildOptions)

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise HeadMorphError(
                f"There is no method '{self.method}'. Choose from {', '.join(METHODS[:2])}."
            )
        if self.reference is not None and (self.build.extend or self.build.template):
            raise HeadMorphError("Start from a reference scan or from a model, not from both.")
        if self.rounds is not None and self.rounds < 1:
            raise HeadMorphError(f"Learning needs one round or more, not {self.rounds}.")


def examples_folder(model_file: Path) -> Path:
    return model_file.with_name(f"{model_file.stem}-examples")


def learn_from_scans(
    scans: Sequence[FilePath],
    folder: FilePath,
    options: LearnOptions | None = None,
    *,
    executor: Executor | None = None,
) -> Build:
    """Make a model from raw scans in any pose, and return the Build.

    `scans` are the paths of the files. `folder` keeps the examples, so that a second run resumes,
    and takes up any verdicts. `options` are LearnOptions. The fits run on the `executor`, or else
    in this process. Raises HeadMorphError if too few of the scans can be used.
    """
    return run_to_end(learning_steps(scans, folder, options or LearnOptions(), executor))


def learning_steps(
    scans: Sequence[FilePath],
    folder: FilePath,
    options: LearnOptions,
    executor: Executor | None = None,
    width: Width = 0,
) -> Generator[Progress, None, Build]:
    check_enough([str(scan) for scan in scans], 1 if options.build.extend else 2)
    start, notes = options.build.template or starter_head(), list[Notice]()
    if options.reference is not None:
        steps = reference_steps(as_mesh(options.reference), options.build.mm_per_unit)
        start, notes = yield from relabelled(steps, lambda step: replace(step, progress=0.0))
    rounds, model = options.rounds or (1 if options.reference is None else 3), start
    names = {name: path for path, name in distinct_names([as_path(scan) for scan in scans]).items()}
    for number in range(rounds):
        one = _Round(start, model, names, Path(folder), number + 1, options)
        build = yield from relabelled(
            one.steps(executor, width, is_last=number + 1 == rounds),
            lambda step, done=number: replace(step, progress=(done + step.progress) / rounds),  # type: ignore[misc]
        )
        model = build.model
    return replace(build, warnings=(*notes, *build.warnings))


@dataclass(frozen=True, eq=False)
class _Round:
    start: MorphableModel
    model: MorphableModel
    scans: dict[str, Path]
    folder: Path
    number: int
    options: LearnOptions

    def steps(
        self, executor: Executor | None, width: Width, *, is_last: bool
    ) -> Generator[Progress, None, Build]:
        found, failures = dict[str, Registration](), dict[str, str]()
        for done, (name, outcome) in enumerate(run_tasks(self._tasks(), executor, width), start=1):
            if isinstance(outcome, Exception):
                failures[name] = reason(outcome)
            else:
                found[name] = outcome
                write_files({self._path(name): outcome.encode()})
            yield Progress(
                progress=0.85 * done / len(self.scans), stage=f"Registering, round {self.number}"
            )
        if len(found) < min(2, len(self.scans)):
            name, why = next(iter(failures.items()))
            raise HeadMorphError(
                f"Only {len(found)} scans could be used. {self.scans[name]}: {why}"
            )
        unit, unit_notes = self._unit(found, failures)
        usable = [name for name in self.scans if name in found]
        check_enough(usable, 1 if self.options.build.extend else 2)
        examples = _examples(found, usable, unit)
        seen, listed = examples.seen, examples.names
        build = yield from self._estimated(examples)
        scores = suspicion(self.start, build.shapes, seen)
        notes = [" ".join(found[name].warnings) for name in listed]
        if self.model.component_count >= FEW_COMPONENTS:
            codes = [[notice.code for notice in found[name].warnings] for name in listed]
            scores += 2 * SUSPECT * np.array([any(code in DOUBTS for code in own) for own in codes])
        # Verdicts are on the last round's examples, and earlier rounds must stay as they were.
        verdicts = read_verdicts(self.folder) if is_last else {}
        accepted = np.array(
            [verdicts.get(n, s < SUSPECT) for n, s in zip(listed, scores, strict=True)]
        )
        order = np.argsort(-scores, kind="stable")
        names = [listed[row] for row in order]
        shapes = build.shapes[order[:_MOST_REVIEWED]]
        sheet = Sheet(names, scores[order], [notes[r] for r in order], shapes, self.start.polygons)
        self._record(sheet, accepted[order].tolist(), failures)
        if not accepted.all():
            kept = list(compress(listed, accepted))
            check_enough(kept, 1 if self.options.build.extend else 2)
            del examples, build  # which may be most of the memory
            build = yield from self._estimated(_examples(found, kept, unit))
        left_out = [Notice(Code.UNUSABLE_FILE, f"{n} failed: {why}") for n, why in failures.items()]
        left_out += [
            Notice(Code.EXAMPLE_REJECTED, f"{name} was rejected.")
            for name in compress(names, ~accepted[order])
        ]
        return replace(build, warnings=(*left_out, *unit_notes, *build.warnings), mm_per_unit=unit)

    def _unit(
        self, found: dict[str, Registration], failures: dict[str, str]
    ) -> tuple[float, list[Notice]]:
        """The set's. A scan that is plainly in another is converted, or else becomes a failure."""
        sizes = {name: _scan_size(self.start, own) for name, own in found.items()}
        usual = sorted(sizes.values())[(len(sizes) - 1) // 2]
        unit, notes = set_unit(1.0 / usual, self.options.build.mm_per_unit)
        for name, size in sizes.items():
            if 1.0 / LARGEST_SIZE_RATIO < size / usual < LARGEST_SIZE_RATIO:
                continue
            registration, own = found.pop(name), usual_unit(1.0 / size)
            if own is None:
                failures[name] = f"It is {size / usual:.3g} times the size of the others."
                continue
            found[name] = replace(registration, pose=Similarity(own / unit) @ registration.pose)
            said = f"{name} was taken to be in {unit_name(own)}, unlike the others."
            notes.append(Notice(Code.UNUSUAL_SIZE, said))
        return unit, notes

    def _estimated(self, examples: Examples) -> Generator[Progress, None, Build]:
        steps = estimation_steps(self.start, examples, self.options.build)
        return relabelled(steps, lambda step: replace(step, progress=0.85 + 0.15 * step.progress))

    def _path(self, name: str) -> Path:
        return self.folder / f"round-{self.number}" / f"{name}.npz"

    def _tasks(self) -> Iterator[tuple[str, Callable[[], Registration]]]:
        payload, unit = ModelPayload.of(self.model), self.options.build.mm_per_unit
        method = "flow" if self.options.method == "flow" else "auto"
        for number, (name, path) in enumerate(self.scans.items()):
            try:
                source = ScanPayload.of(path)
            except HeadMorphError as error:
                yield name, partial(_raise, error)
                continue
            job = digest(f"{source.digest} {payload.digest} {method} {unit}".encode())
            earlier = self._earlier(name)
            if earlier is not None and earlier.job == job:
                yield name, partial(replace, earlier)
            else:
                textured = number < MOST_TEXTURES
                yield name, partial(_register, payload, source, method, unit, job, textured)

    def _earlier(self, name: str) -> Registration | None:
        try:
            return EXAMPLE_FORMAT.read(self._path(name), Registration.parse)
        except HeadMorphError:
            return None

    def _record(self, sheet: Sheet, accepted: list[bool], failures: dict[str, str]) -> None:
        rows: list[list[Cell]] = [["example", "state", "score", "notes"]]
        rows += [[name, "failed", None, why] for name, why in failures.items()]
        for name, is_in, score, note in zip(
            sheet.names, accepted, sheet.scores.tolist(), sheet.notes, strict=True
        ):
            rows.append([name, "accepted" if is_in else "rejected", score, note])
        count = len(sheet.shapes)
        shown = {name: getattr(sheet, name)[:count] for name in ("names", "scores", "notes")}
        replace(sheet, **shown).save(self.folder)
        write_files({self.folder / "summary.csv": encode_table(rows)})


def _register(
    payload: ModelPayload,
    source: ScanPayload,
    method: str,
    unit: float | None,
    job: str,
    textured: bool,
) -> Registration:
    steps = registration_steps(payload.open(), source.open(), method, unit, textured=textured)
    return replace(run_to_end(steps), job=job)


def _scan_size(model: MorphableModel, registration: Registration) -> float:
    """In the scan's own unit, over the model's in mm."""
    seen = ~np.isnan(registration.shape[:, 0])
    if seen.sum() < 4:
        return registration.pose.scale
    ours, theirs = (own[seen].var(axis=0).sum() for own in (registration.shape, model.mean))
    return registration.pose.scale * float(np.sqrt(ours / theirs))


def _examples(found: dict[str, Registration], names: list[str], mm_per_unit: float) -> Examples:
    """In the set's unit, whatever size each fit took its own scan to have."""
    chosen = [found[name] for name in names]
    shapes, colours = np.empty((len(names), *chosen[0].shape.shape), np.float32), None
    for row, own in enumerate(chosen):
        shapes[row] = mm_per_unit * own.pose.scale * own.shape
        if own.colours is not None:
            colours = np.full(shapes.shape, np.nan, np.float32) if colours is None else colours
            colours[row] = own.colours
    textures = [own.texture for own in chosen if own.texture is not None]
    return Examples(
        tuple(names), shapes, colours, np.mean(textures, axis=0) / 255.0 if textures else None
    )


def _raise(error: Exception) -> Registration:
    raise error
