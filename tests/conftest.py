import os

# Read when numpy loads. Each core has a worker of its own already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest

from headmorph.core import fit_scan, starter_head
from headmorph.core.detection import has_detector
from headmorph.core.fitting.simulation import simulate_scan


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def model():
    return starter_head()


@pytest.fixture(scope="session")
def detector():
    if not has_detector():
        pytest.skip("needs the face detector: run `headmorph detector`")


@pytest.fixture
def no_detector(monkeypatch, tmp_path):
    monkeypatch.setenv("HEADMORPH_DETECTOR", str(tmp_path / "detector"))
    return tmp_path / "detector"


@pytest.fixture(scope="session")
def scan(model):
    """A rough, holed, randomly posed scan in mm."""
    return simulate_scan(model, np.random.default_rng(11))


@pytest.fixture(scope="session")
def truth(scan):
    """The scanned person's vertices, in the scan's frame."""
    return scan.pose.apply(scan.true_shape)


@pytest.fixture(scope="session")
def fit(model, scan):
    return fit_scan(model, scan.mesh)
