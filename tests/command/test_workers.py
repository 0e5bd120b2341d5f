"""Batches whose workers come, go and die. Every cluster here is the test's own, on loopback."""

import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
from support import headmorph

from headmorph.cli import cluster
from headmorph.core.learning import Order, background_steps
from headmorph.core.runtime import process_count, run_to_end

COMMAND = [sys.executable, "-m", "headmorph.cli"]
BATCH = ["fit", "scans", "--method", "icp", "-o", "heads"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and /proc")


@pytest.fixture(autouse=True)
def scans(folder):
    (folder / "scans").mkdir()
    for number in range(6):
        shutil.copy("scan.ply", f"scans/{number}.ply")


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **{"stderr": subprocess.DEVNULL} | options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "Waited in vain"
        time.sleep(0.05)


def finished():
    return {path.name: path.stat().st_mtime_ns for path in Path("heads").glob("*.json")}


@pytest.fixture
def dask(folder):
    """A scheduler's process and address, and a function that starts a worker in an empty folder."""
    pytest.importorskip("distributed")
    module, listing = [sys.executable, "-m"], folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    (folder / "elsewhere").mkdir()
    with ExitStack() as stack:
        settings = ["--port", "0", "--scheduler-file", listing, *local]
        scheduler = stack.enter_context(
            running(*module, "distributed.cli.dask_scheduler", *settings)
        )
        wait_until(lambda: listing.is_file() and listing.read_bytes().rstrip().endswith(b"}"))
        address = json.loads(listing.read_bytes())["address"]

        def start_worker():
            command = ["distributed.cli.dask_worker", address, "--no-nanny", "--nthreads", "1"]
            return stack.enter_context(running(*module, *command, *local, cwd="elsewhere"))

        yield scheduler, address, start_worker


@on_linux
def test_a_batch_ends_with_the_reason_when_its_scheduler_dies_and_then_resumes(dask):
    scheduler, address, start_worker = dask
    with running(*COMMAND, *BATCH, "--scheduler", address, stderr=subprocess.PIPE) as batch:
        assert b"no worker yet" in batch.stderr.readline()
        start_worker()
        wait_until(finished)
        scheduler.kill()
        assert batch.wait(120) == 1
        said = batch.stderr.read().decode()
    assert said.endswith("it resumes.\n")
    assert said.count("\n") == 1, said
    before = finished()
    assert headmorph(*BATCH) == 0
    assert before.items() < finished().items()
    assert len(finished()) == 6


@on_linux
def test_a_cluster_grows_and_is_given_up_without_workers_or_answers(dask, monkeypatch):
    scheduler, address, start_worker = dask
    joined = cluster.Cluster(address)
    try:
        # A send that is under way as the scheduler dies is logged here, with a traceback.
        assert not logging.getLogger("distributed.batched").isEnabledFor(logging.ERROR)
        monkeypatch.setattr(cluster, "_WORKERLESS_SECONDS", 0)
        assert joined.width() == 2
        workers = [start_worker(), start_worker()]
        wait_until(lambda: joined.width() == 4)
        for worker in workers:
            worker.kill()
        with pytest.raises(cluster.HeadMorphError, match="has had no worker"):
            wait_until(lambda: not joined.width())
        monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 1)
        scheduler.send_signal(signal.SIGSTOP)  # as when its machine loses power
        with pytest.raises(cluster.HeadMorphError, match="stopped answering"):
            joined.width()
    finally:
        joined.close()


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2][:1] != b"Z"
    except OSError:
        return False


@on_linux
@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_local_workers_end_with_the_command(ending):
    with running(*COMMAND, *BATCH, "--jobs", "2") as batch:
        wait_until(finished)
        workers = Path(f"/proc/{batch.pid}/task/{batch.pid}/children").read_bytes().split()
        getattr(batch, ending)()
    assert len(workers) >= 2
    wait_until(lambda: not any(is_alive(int(pid)) for pid in workers))


def interrupted(command, is_ready, send, presses):
    """Its status and what it said, after so many Ctrl+C, and the workers that it had."""
    with running(
        *command,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        wait_until(lambda: is_ready(children.read_bytes().split()))
        workers = [int(pid) for pid in children.read_bytes().split()]
        for _ in range(presses):
            send(process.pid, signal.SIGINT)
            time.sleep(0.005)
        return process.wait(60), process.stderr.read(), workers


@on_linux
@pytest.mark.parametrize(
    ("words", "send", "presses"),
    [
        (BATCH, "killpg", 40),
        (["measure", "scans", "-o", "table.csv"], "kill", 2),
        (["learn", "scans", "-o", "model.npz"], "killpg", 1),
    ],
)
def test_any_number_of_interrupts_ends_the_command_and_its_workers(words, send, presses):
    command = [*COMMAND, *words, "--jobs", "2"]
    status, said, workers = interrupted(command, bool, getattr(os, send), presses)
    assert (status, said) == (130, b"headmorph: Interrupted.\n")
    assert not any(map(is_alive, workers))
    assert not list(Path().rglob(".headmorph-*"))


@on_linux
@pytest.mark.parametrize("reaction", ["time.sleep(600)", "raise ImportError"])
def test_an_interrupt_that_is_swallowed_or_disguised_still_ends_the_command(reaction):
    script = f"""if True:
        import pathlib, time
        from headmorph.cli import interrupts
        interrupts._TIDYING_SECONDS = 0.1
        with interrupts.ending_on_interrupt():
            try:
                pathlib.Path("ready").touch()
                time.sleep(600)
            except KeyboardInterrupt:
                {reaction}
    """
    command = [sys.executable, "-c", script]
    status, said, _ = interrupted(command, lambda _: Path("ready").exists(), os.kill, 1)
    assert (status, said) == (130, b"headmorph: Interrupted.\n")


@on_linux
def test_workers_that_an_interrupt_ends_are_not_reported_as_having_died():
    script = """if True:
        import multiprocessing, multiprocessing.connection, pathlib, sys, time, types
        from headmorph.cli import interrupts
        interrupts._TIDYING_SECONDS = 0.1
        worker = multiprocessing.get_context("fork").Process(target=time.sleep, args=[600])
        worker.start()
        # A slow flush gives the main thread time to notice the worker's end.
        sys.stdout = types.SimpleNamespace(flush=lambda: time.sleep(0.5))
        with interrupts.ending_on_interrupt():
            try:
                pathlib.Path("ready").touch()
                time.sleep(600)
            except KeyboardInterrupt:
                multiprocessing.connection.wait([worker.sentinel])
                print("A worker died.", file=sys.stderr)
    """
    command = [sys.executable, "-c", script]
    status, said, _ = interrupted(command, lambda _: Path("ready").exists(), os.kill, 1)
    assert (status, said) == (130, b"headmorph: Interrupted.\n")


@pytest.mark.windows
def test_windows_gets_no_more_processes_than_it_can_wait_on():
    assert process_count(128, 500) == (61 if sys.platform == "win32" else 128)
    assert process_count(128, 3) == 3


@pytest.mark.windows
def test_a_name_outside_the_outputs_code_page_does_not_end_a_batch(folder):
    for number, name in enumerate(("\u5c71\u7530", "\u0141ukasz")):
        (folder / f"scans/{number}.ply").rename(f"{name}.ply")
    command = [*COMMAND, "fit", "\u5c71\u7530.ply", "\u0141ukasz.ply", "--jobs", "2", *BATCH[2:]]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        command, capture_output=True, env=environment, stdin=subprocess.PIPE, timeout=180
    )
    assert done.returncode == 0, done.stderr
    assert b"\\u0141ukasz.ply: error" in done.stdout
    assert "\u5c71\u7530.fit.obj" in (folder / "heads/summary.csv").read_text("utf-8")


@pytest.mark.windows
def test_learning_in_the_background_can_be_stopped_and_resumes(folder):
    paths = [str(path) for path in sorted(Path("scans").glob("*.ply"))[:3]]
    order = Order(
        paths=paths,
        examples_folder="e",
        start="",
        extend=True,
        method="auto",
        components=None,
        variance=0.99,
    )
    steps = background_steps(order)
    wait_until(lambda: next(steps) and any(Path("e").glob("round-1/*.npz")))
    steps.close()
    assert not Path("e/summary.csv").exists()
    stages = set()
    built = run_to_end(background_steps(order), lambda step: stages.add(step.stage))
    assert built.summary.startswith("3 examples")
    assert "Registering, round 1" in stages
    with pytest.raises(cluster.HeadMorphError, match="at least 2 examples"):
        run_to_end(background_steps(replace(order, paths=paths[:1], extend=False)))
