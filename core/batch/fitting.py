"""Many scans in, and a head for each out. A second run does only what is missing or cut short."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..assembly import files_of
from ..fitting import FitOptions, Report, encode_report, fit_report, fit_scan
from ..formats import Cell, FilePath, digest, encode_table, write_files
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
from .naming import distinct_names
from .outputs import is_whole
from .payloads import ModelPayload, ScanPayload

SUMMARY = "summary.csv"
_Outcome = tuple[dict[str, bytes], Report]  # the files to write, by name


def fit_batch(
    model: MorphableModel,
    scans: Sequence[FilePath],
    folder: FilePath,
    options: FitOptions | None = None,
    *,
    neutral: bool = False,
    executor: Executor | None = None,
    width: Width = 0,
    texture: int = 0,
) -> Iterator[tuple[Path, Report]]:
    """Write NAME.fit.obj and NAME.fit.json for each scan, and at the end summary.csv.

    Yields each scan and its report as it ends; a scan that fails has only `failure` in it. `width`
    is how many to give the executor at a time, twice the cores by default; for a cluster that
    grows, it may be a function, which is asked again every second. `texture` is the size of the
    picture that each head gets from its scan's colours, or 0 for none.
    """
    options, payload = options or FitOptions(), ModelPayload.of(model)
    outputs = output_paths([Path(scan) for scan in scans], Path(folder))
    settings = json.dumps(
        [_described(options), neutral, payload.digest, texture], default=_plain, sort_keys=True
    )
    reports: dict[Path, Report] = {}

    def tasks() -> Iterator[tuple[Path, Callable[[], _Outcome]]]:
        for scan, output in outputs.items():
            try:
                source = ScanPayload.of(scan)
            except HeadMorphError as error:
                yield scan, partial(_as_it_is, {"failure": str(error)})
                continue
            job = digest(f"{source.digest} {settings}".encode())
            earlier = _earlier_report(output)
            if earlier.get("job") == job and is_whole(output, model, options.detail):
                yield scan, partial(_as_it_is, earlier)
            else:
                work = partial(_fit, payload, source, options, neutral, job, output.name, texture)
                yield scan, work

    for scan, outcome in run_tasks(tasks(), executor, width):
        files, report = (
            ({}, {"failure": reason(outcome)}) if isinstance(outcome, Exception) else outcome
        )
        if files:
            paths = {outputs[scan].with_name(name): content for name, content in files.items()}
            # The report comes last, so it never vouches for a head that is not there.
            write_files({**paths, outputs[scan].with_suffix(".json"): encode_report(report)})
        reports[scan] = report
        yield scan, report
    write_files({Path(folder) / SUMMARY: _summary(reports, outputs)})


def output_paths(scans: Sequence[Path], folder: Path) -> dict[Path, Path]:
    return {scan: folder / f"{name}.fit.obj" for scan, name in distinct_names(scans).items()}


def _fit(
    payload: ModelPayload,
    source: ScanPayload,
    options: FitOptions,
    neutral: bool,
    job: str,
    name: str,
    size: int,
) -> _Outcome:
    model, scan, started = payload.open(), source.open(), time.perf_counter()
    fit = fit_scan(model, scan, options)
    head, seconds = fit.head, time.perf_counter() - started
    try:
        head = head.textured(size) if size else head
    except HeadMorphError as error:
        notice = ignored_option("The texture", str(error).rstrip("."))
        fit = replace(fit, warnings=(*fit.warnings, notice))
    files = files_of(head, Path(name), posed=not neutral, on_scan=True)
    report = fit_report(model, fit, seconds, neutral=neutral)
    return {path.name: content for path, content in files.items()}, {**report, "job": job}


def _as_it_is(report: Report) -> _Outcome:
    return {}, report


def _earlier_report(output: Path) -> Report:
    try:
        report = json.loads(output.with_suffix(".json").read_bytes())
    except (OSError, ValueError):
        return {}
    if not (isinstance(report, dict) and "warnings" in report):
        return {}
    return report | stored_form(restored_notices(report["warnings"], report.get("codes")))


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
