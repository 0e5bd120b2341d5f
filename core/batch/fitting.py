"""Many scans in, and a head for each out. A second run does only what is missing or cut short."""

import json
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..assembly import check_can_finish
from ..fitting import FitOptions, Report, fit_scan
from ..formats import Cell, FilePath, as_path, digest, encode_table, mesh_files, write_files
from ..model import MorphableModel
from ..runtime import (
    DOUBTS,
    HeadMorphError,
    Width,
    ignored_option,
    reason,
    restored_notices,
    run_tasks,
    stored_form,
)
from ..texturing import SKIN_SIZE
from .naming import distinct_names
from .outputs import FORMATS, MeshFormat, Output, is_whole
from .payloads import ModelPayload, ScanPayload

SUMMARY = "summary.csv"
_Outcome = tuple[dict[str, bytes], Report]  # the files to write, by name


def fit_batch(
    model: MorphableModel,
    scans: FilePath | Sequence[FilePath],
    folder: FilePath,
    options: FitOptions | None = None,
    *,
    neutral: bool = False,
    executor: Executor | None = None,
    width: Width = 0,
    texture: int = 0,
    format: MeshFormat | None = None,
    posed: bool = False,
    finish: bool = False,
    keep_light: bool = False,
) -> Iterator[tuple[Path, Report]]:
    """Fit the `model` to many scans, and yield each scan's path and Report as it ends.

    `scans` are files or folders of them, and all get the same `options`. `folder` gets a head such
    as NAME.fit.obj and a NAME.fit.json for each, and at the end summary.csv. Nothing is done until
    the result is iterated. A second run does only what is missing, cut short or changed.

    `format` is "obj", which is the default, "ply" or "glb". Each head lies on its scan. An .obj or
    a .ply shows the scan's expression unless it is `neutral`, and a .glb only if it is `posed`.
    `texture` is the width in pixels of a colour map from the scan, or 0 for none.

    `finish` writes an upright .glb of `Head.finished`, whose maps are `texture` pixels wide, or
    else 2048. `keep_light` leaves the scan's light in that skin.

    The work runs on the `executor`, or else in this process. `width` is how many scans to give it
    at a time, twice the cores by default. For a cluster that grows it may be a function, which is
    asked again every second.

    The report of a scan that cannot be fitted has only its `failure`, and the batch carries on.
    Raises HeadMorphError if the arguments contradict each other, or a file cannot be written.
    """
    options, payload = options or FitOptions(), ModelPayload.of(model)
    wanted = Output(
        format or ("glb" if finish else "obj"), texture, neutral, posed, finish, keep_light
    )
    if finish:
        check_can_finish(model, texture or SKIN_SIZE)
    if finish and options.detail:
        raise HeadMorphError("A finished head has the scan's relief in a map. Leave out `detail`.")
    outputs = output_paths(scans_in(scans), as_path(folder), wanted.format)
    settings = json.dumps(
        [_described(options), neutral, payload.digest, texture, *wanted.further_settings],
        default=_plain,
        sort_keys=True,
    )
    reports: dict[Path, Report] = {}

    def tasks() -> Iterator[tuple[Path, Callable[[], _Outcome]]]:
        for scan, output in outputs.items():
            try:
                source = ScanPayload.of(scan)
            except HeadMorphError as error:
                yield scan, partial(_as_it_is, Report(failure=str(error)))
                continue
            job = digest(f"{source.digest} {settings}".encode())
            earlier = _earlier_report(output)
            if earlier.get("job") == job and is_whole(output, model, options.detail):
                yield scan, partial(_as_it_is, earlier)
            else:
                yield scan, partial(_fit, payload, source, options, wanted, job, output.name)

    for scan, outcome in run_tasks(tasks(), executor, width):
        files, report = (
            ({}, Report(failure=reason(outcome))) if isinstance(outcome, Exception) else outcome
        )
        if files:
            paths = {outputs[scan].with_name(name): content for name, content in files.items()}
            # The report comes last, so it never vouches for a head that is not there.
            write_files({**paths, outputs[scan].with_suffix(".json"): report.encode()})
        reports[scan] = report
        yield scan, report
    write_files({Path(folder) / SUMMARY: _summary(reports, outputs)})


def scans_in(paths: FilePath | Iterable[FilePath]) -> list[Path]:
    """The files, with each folder replaced by its scans. The heads of a batch are not scans."""
    given = paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    scans = []
    for path in map(as_path, given):
        scans += [own for own in mesh_files([path]) if own == path or not _is_output(own)]
    return scans


def _is_output(path: Path) -> bool:
    has_report = path.with_suffix(".json").exists()
    return path.name.endswith(tuple(f".fit.{own}" for own in (FORMATS if has_report else ["obj"])))


def output_paths(scans: Sequence[Path], folder: Path, format: MeshFormat) -> dict[Path, Path]:
    return {scan: folder / f"{name}.fit.{format}" for scan, name in distinct_names(scans).items()}


def _fit(
    payload: ModelPayload,
    source: ScanPayload,
    options: FitOptions,
    wanted: Output,
    job: str,
    name: str,
) -> _Outcome:
    model, scan, started = payload.open(), source.open(), time.perf_counter()
    fit = fit_scan(model, scan, options)
    head, seconds = fit.head, time.perf_counter() - started
    try:
        head = wanted.painted(head)
    except HeadMorphError as error:
        if wanted.finish:
            raise
        notice = ignored_option("The texture", str(error).rstrip("."))
        head = replace(fit, warnings=(*fit.warnings, notice)).head
    files = wanted.files(head, Path(name))
    report = Report(head.report(neutral=wanted.neutral, seconds=seconds), job=job)
    return {path.name: content for path, content in files.items()}, report


def _as_it_is(report: Report) -> _Outcome:
    return {}, report


def _earlier_report(output: Path) -> Report:
    try:
        report = json.loads(output.with_suffix(".json").read_bytes())
    except (OSError, ValueError):
        return Report()
    if not (isinstance(report, dict) and "warnings" in report):
        return Report()
    return Report(report | stored_form(restored_notices(report["warnings"], report.get("codes"))))


def _described(options: FitOptions) -> dict[str, object]:
    """Options with no corrections keep their earlier form, so that old batches can resume."""
    described = asdict(options)
    if given := described.pop("corrections"):
        pins = {str(key): point for key, point in given["pins"].items()}
        described["corrections"] = given | {"pins": pins}
    return described


def _plain(value: object) -> object:
    return sorted(value) if isinstance(value, set | frozenset) else np.asarray(value).tolist()


def _summary(reports: dict[Path, Report], outputs: dict[Path, Path]) -> bytes:
    def doubt(scan: Path) -> tuple[bool, bool, bool, float]:
        report = reports[scan]
        codes = report.get("codes", ())
        is_doubtful = any(code in DOUBTS for code in codes)
        return "failure" in report, is_doubtful, bool(codes), report.get("error_mm", 0.0)

    rows: list[list[Cell]] = [["scan", "state", "error_mm", "coverage", "seconds", "head", "notes"]]
    for scan in sorted(outputs, key=doubt, reverse=True):
        report, (has_failed, _, has_warnings, _) = reports[scan], doubt(scan)
        state = "failed" if has_failed else "check" if has_warnings else "ok"
        figures = [report.get(key) for key in ("error_mm", "coverage", "seconds")]
        notes = report.get("failure") or " ".join(report["warnings"])
        rows.append([str(scan), state, *figures, None if has_failed else outputs[scan].name, notes])
    return encode_table(rows)
