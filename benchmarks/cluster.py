"""A long batch on a Dask cluster of this machine, one of whose workers is killed half way.

tools/run python benchmarks/cluster.py [COUNT]
"""

import csv
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster
from scaling import COMMAND, scan_of_size

from headmorph.core import Mesh, write_mesh

PEOPLE, POINTS = 10, 40_000


def write_scans(folder, count):
    """The same few people again and again, each time in another place."""
    people = [scan_of_size(POINTS, seed) for seed in range(PEOPLE)]
    for number in range(count):
        scan = people[number % PEOPLE]
        write_mesh(Mesh(scan.vertices + number, scan.polygons), folder / f"{number}.ply")


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(host="127.0.0.1", silence_logs=50, **local) as cluster,
        Client(cluster) as client,
    ):
        scans, heads = Path(scratch) / "scans", Path(scratch) / "heads"
        write_scans(scans, count)
        victim, started = min(client.run(os.getpid).values()), time.perf_counter()
        command = [*COMMAND, scans, "-o", heads, "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as batch:
            while batch.poll() is None and len(list(heads.glob("*.obj"))) < count // 2:
                time.sleep(0.5)
            os.kill(victim, signal.SIGKILL)  # its nanny starts another
        hours = (time.perf_counter() - started) / 3600
        with (heads / "summary.csv").open(encoding="utf-8-sig") as summary:
            rows = list(csv.DictReader(summary))
        print(
            f"exit status {batch.returncode}; {len(list(heads.glob('*.obj')))} heads and "
            f"{len(rows)} rows of {count}; {count / hours:,.0f} scans an hour"
        )


if __name__ == "__main__":
    main()
