"""The real Spleeter package, with a checkpoint that is made here and a download server on loopback.

The package is this environment's, or that of the Python named by MIMT_TEST_SPLEETER.
"""

import hashlib
import io
import json
import os
import subprocess
import sys
import tarfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec

import numpy as np
import pytest

import mimt
from mimt.separation.spleeter import child, download
from mimt.separation.spleeter.separator import SpleeterSeparator
from mimt.types.instruments import STEMS
from mimt.types.sound import Spool
from tests import sounds

PYTHON = os.environ.get("MIMT_TEST_SPLEETER") or (find_spec("spleeter") and sys.executable)
needs_spleeter = pytest.mark.skipif(not PYTHON, reason="Spleeter is not installed")
MAKE_CHECKPOINT = """
import runpy, sys, tensorflow as tf
tf.compat.v1.disable_eager_execution()
tf.compat.v1.set_random_seed(1)
runpy.run_path(sys.argv[1])["build"](sys.argv[2])
with tf.compat.v1.Session() as session:
    session.run(tf.compat.v1.global_variables_initializer())
    tf.compat.v1.train.Saver().save(session, sys.argv[3] + "/model", write_meta_graph=False)
"""


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Publishes a model's files as Deezer does."""
    folder = tmp_path / "server" / "deezer/spleeter/releases/download/v1.4.0"
    folder.mkdir(parents=True)

    def publish(model, files, checksum=None):
        with tarfile.open(folder / f"{model}.tar.gz", "w:gz", compresslevel=0) as tar:
            for name, data in files.items():
                member = tarfile.TarInfo(name)
                member.size = len(data)
                tar.addfile(member, io.BytesIO(data))
        (folder / "checksum.json").write_text(
            json.dumps({model: checksum or hashlib.sha256((folder / f"{model}.tar.gz").read_bytes()).hexdigest()})
        )

    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "server")
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("GITHUB_HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("MIMT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("MIMT_SPLEETER_PYTHON", PYTHON or sys.executable)
        yield publish
        server.shutdown()


def test_weights_are_verified_and_arrive_whole_or_not_at_all(release, tmp_path):
    files = dict.fromkeys(download.FILES, b"data")
    for published, cause in (
        (None, "not found"),
        ((files, "0" * 64), "checksum"),
        (({"readme": b"x"},), "no checkpoint"),
    ):
        if published:
            release("2stems", *published)
        with pytest.raises(mimt.SetupError, match=cause):
            download.weights("2stems")
        assert list((tmp_path / "cache" / "spleeter").iterdir()) == []
    release("2stems", files | {"../stray": b"x"})
    assert sorted(path.name for path in download.weights("2stems").parent.rglob("*")) == [
        ".probe",
        "2stems",
        *sorted(download.FILES),
    ]
    (download.folder_of("2stems") / download.FILES[0]).unlink()
    with pytest.raises(mimt.SetupError, match="incomplete"):
        download.weights("2stems")


@needs_spleeter
@pytest.mark.parametrize(("count", "names", "repeats"), [("2", {"vocals", "other"}, 2), ("5", set(STEMS), 1)])
def test_real_spleeter_in_pieces(count, names, repeats, release, tmp_path):
    """Twice the tune takes two pieces. All models' pieces are joined alike, so only the smallest gets two."""
    (made := tmp_path / "made").mkdir()
    subprocess.run(
        [PYTHON, "-I", "-c", MAKE_CHECKPOINT, child.__file__, f"{count}stems", made], check=True, capture_output=True
    )
    release(f"{count}stems", {path.name: path.read_bytes() for path in made.iterdir()})
    samples = np.tile(sounds.tune(), repeats)
    samples += 0.1 * np.sin(2 * np.pi * 15000 / sounds.RATE * np.arange(len(samples)))  # Above what the networks hear.
    stems = SpleeterSeparator(count).separate(Spool(sounds.RATE, samples)).audio
    assert set(stems) == names
    assert np.std(sum(stem.read() for stem in stems.values()) - samples) < 0.02 * samples.std()


@needs_spleeter
def test_broken_weights_are_never_random_ones(release, tune):
    release("2stems", dict.fromkeys(download.FILES, b"not a checkpoint"))
    with pytest.raises(mimt.SetupError, match="damaged; delete"):
        mimt.transcribe(tune, separator="spleeter:2")
