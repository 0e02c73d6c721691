"""What other people's libraries need of us, and what they must not do to our callers."""

import errno
import platform
import re
import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

import mimt
from mimt.detection.transkun import TranskunDetector
from mimt.runtime import weights
from mimt.separation.demucs import DemucsSeparator
from mimt.types.sound import Spool, Stems
from tests.conftest import ROOT

DENORMALS = """
import numpy as np
from onnx import TensorProto, helper
from mimt.runtime import threads, weights

x, y = (helper.make_tensor_value_info(name, TensorProto.FLOAT, [1]) for name in "xy")
graph = helper.make_graph([helper.make_node("Mul", ["x", "x"], ["y"])], "square", [x], [y])
session = weights.session(helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)]).SerializeToString())
small = np.float32([1e-20])
def bits(_):
    inside = session.run(None, {"x": small})[0]
    return bool(inside.view("i4")[0]), bool((small * small).view("i4")[0])
print(*bits(0), *threads.each(bits, [0], "")[0])
"""  # noqa: E501


def test_denormals_are_flushed_within_a_network_and_nowhere_else():
    inside, outside, in_thread, after = subprocess.check_output([sys.executable, "-c", DENORMALS], text=True).split()
    assert outside == after == "True"
    assert inside == in_thread == "False" or platform.machine() not in ("x86_64", "AMD64")


@pytest.mark.parametrize("tuning_hz", [415, 432, 440, 452])
def test_transkun_hears_the_recording_at_440(tuning_hz, monkeypatch):
    def transcribe(samples):
        sounding = np.flatnonzero(np.abs(samples[:, 0]) > 0.2)
        heard_hz.append(np.abs(np.fft.rfft(samples[sounding[0] :, 0], 441000)).argmax() / 10)
        return [SimpleNamespace(start=sounding[0] / 44100, end=sounding[-1] / 44100, pitch=69, velocity=64)]

    heard_hz, now = [], np.arange(5 * 44100) / 44100
    monkeypatch.setitem(sys.modules, "torch", SimpleNamespace(no_grad=nullcontext, from_numpy=np.asarray))
    (detector := TranskunDetector())._model = SimpleNamespace(fs=44100, transcribe=transcribe)
    audio = Spool(44100, np.sin(2 * np.pi * tuning_hz * now) * (now > 3) * (now < 4.5))
    (note,) = detector.detect(audio, Stems({}), tuning_hz=tuning_hz)[0].notes
    assert heard_hz == pytest.approx([440], abs=0.3)
    assert (note.onset_s, note.offset_s) == pytest.approx((3, 4.5), abs=0.005)


class ReadTimeout(Exception):
    """As the errors of the hub's HTTP client, it is neither an OSError nor a RuntimeError."""


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (ReadTimeout("timed out\n\nand a page of advice"), r"\(ReadTimeout: timed out\)"),
        (OSError(errno.ENOSPC, "No space left on device"), "no space left on device"),
        (PermissionError(errno.EACCES, "Permission denied", "the cache"), "permission denied: the cache"),
        (ValueError("Unknown scheme for proxy URL"), "proxy"),
    ],
)
def test_a_failed_download_of_demucs_is_one_line_with_its_cause(error, cause, monkeypatch):
    def download(**_):
        raise error

    pytest.importorskip("demucs_onnx")
    monkeypatch.setattr("huggingface_hub.hf_hub_download", download)
    with pytest.raises(mimt.SetupError, match=f"weights cannot be had .*{cause}") as raised:
        DemucsSeparator().separate(Spool(44100, np.zeros(9)))
    assert "\n" not in str(raised.value)


@pytest.mark.skipif(sys.platform == "win32", reason="the hub's cache has no links there")
@pytest.mark.parametrize("size", [0, 9000, None], ids=["empty", "cut off", "another network"])
def test_a_damaged_cache_of_demucs_names_the_file_behind_the_link(size, tmp_path, monkeypatch):
    pytest.importorskip("demucs_onnx")
    (blob := tmp_path / "blob").write_bytes((ROOT / "models" / "drums.onnx").read_bytes()[:size])
    (link := tmp_path / "htdemucs_6s.onnx").symlink_to(blob)
    monkeypatch.setattr("huggingface_hub.hf_hub_download", lambda **_: str(link))
    with pytest.raises(mimt.SetupError, match=f"{re.escape(str(blob.resolve()))} is damaged; delete it"):
        DemucsSeparator().separate(Spool(44100, np.zeros(9)))


def test_a_cluster_without_workers_says_so_and_gives_up(cli, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("mimt.catalogue.workers.NOTICE_S", 0)
    monkeypatch.setenv("MIMT_CLUSTER_TIMEOUT", "1")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0", protocol="tcp"
    ) as cluster:
        status, _, err = cli(ROOT / "examples" / "harbour.mid", "--cluster", address := cluster.scheduler_address)
    assert status == 1 and f"harbour.mid: the cluster has no workers; start one with `dask worker {address}`" in err
    assert err.count("warning: the cluster has no workers; waiting 1 s") == 1


def test_onnx_runtimes_telemetry_is_turned_off_before_a_session_opens(monkeypatch):
    import onnxruntime

    calls = []
    monkeypatch.setattr(onnxruntime, "disable_telemetry_events", lambda: calls.append("off"))
    monkeypatch.setattr(onnxruntime, "InferenceSession", lambda *_, **__: calls.append("session"))
    weights.session(b"")
    assert calls == ["off", "session"]
