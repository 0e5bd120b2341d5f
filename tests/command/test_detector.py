import hashlib
import io
import shutil
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from support import headmorph

from headmorph.core import HeadMorphError
from headmorph.core.detection import check_detector, has_detector, weights_folder, weights_source

INSTALLED = weights_folder()
pytestmark = pytest.mark.usefixtures("detector", "no_detector")


@pytest.fixture
def index(folder, monkeypatch):
    """A package index of our own, with a small wheel that holds the true files."""
    source, content = weights_source(), io.BytesIO()
    with zipfile.ZipFile(content, "w") as wheel:
        for entry in source["files"].values():
            wheel.write(INSTALLED / entry["member"].rpartition("/")[2], entry["member"])
    (folder / "mediapipe").mkdir()
    (path := folder / "mediapipe" / source["wheel"]).write_bytes(content.getvalue())
    monkeypatch.setitem(source, "sha256", hashlib.sha256(content.getvalue()).hexdigest())
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield path
        server.shutdown()


def test_the_weights_are_fetched_once_with_their_licence(index, no_detector):
    assert not has_detector()
    assert headmorph("detector") == 0
    assert "Apache License" in (no_detector / "LICENSE").read_text("utf-8")
    index.unlink()
    assert headmorph("detector") == 0
    check_detector()


def test_a_wheel_with_another_hash_or_none_is_refused(index, no_detector, capsys):
    index.write_bytes(index.read_bytes() + b" ")
    assert headmorph("detector") == 1
    index.unlink()
    assert headmorph("detector") == 1
    said = capsys.readouterr().err
    assert "What came is not mediapipe" in said
    assert "--from" in said
    assert not no_detector.exists()


def test_they_are_taken_from_a_folder_and_damage_is_noticed(folder, no_detector, capsys):
    assert headmorph("detector", "--from", folder) == 1
    assert "does not hold the face_detection" in capsys.readouterr().err
    shutil.copytree(INSTALLED, folder / "site" / "deep")
    assert headmorph("detector", "--from", folder / "site") == 0
    check_detector()
    (no_detector / "selfie_segmentation.tflite").write_bytes(b"cut")
    with pytest.raises(HeadMorphError, match=r"damaged\. Run `headmorph detector`"):
        check_detector()


def test_without_them_photos_say_how_to_get_them(folder, capsys):
    assert headmorph("photo", "a.jpg", "-o", "head.obj") == 1
    assert "Run `headmorph detector`" in capsys.readouterr().err
