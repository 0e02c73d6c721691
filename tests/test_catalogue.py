import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from datasets.pieces import PIECES, write_played
from mimt.output.folder import record_of


def album(folder, count):
    for number in range(count):
        (path := folder / f"disc {number % 2}" / f"{number // 2}.mid").parent.mkdir(parents=True, exist_ok=True)
        write_played(PIECES[number % len(PIECES)].played(number), path)
    return folder


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_folder_goes_on_past_a_bad_file_and_skips_what_is_done(cli):
    (album(Path("=in"), 3) / "bad.wav").write_text("not sound")
    Path("=in/cover.jpg").write_text("left alone")
    words = "=in", "-o", "=in", "--formats", "json,midi"
    status, out, err = cli(*words, "--jobs", "2")
    table = rows("=in/catalogue.csv")
    assert (status, [row["status"] for row in table]) == (1, ["failed", "done", "done", "done"])
    assert "not audio" in table[0]["error"] and "not audio" in err and "F major" in out
    assert (table[1]["file"], table[1]["instruments"], table[1]["key"]) == ("'=in/disc 0/0.mid", "Piano", "F major")
    write_played(PIECES[0].played(9), Path("=in/disc 1/0.mid"))
    cli(*words)
    assert [row["status"] for row in rows("=in/catalogue.csv")] == ["failed", "skipped", "skipped", "done"]
    assert rows("=in/catalogue.csv")[1]["key"] == "F major"
    for more in ["--force"], ["--key", "A"]:
        cli(*words, *more)
        assert [row["status"] for row in rows("=in/catalogue.csv")] == ["failed", "done", "done", "done"]


def test_verbose_reaches_the_workers(cli, tmp_path):
    (tmp_path / "faulty.py").write_text(
        "from mimt.output.base import Writer\n\n"
        "class Faulty(Writer):\n    def write(self, result, folder):\n        raise KeyError('planted')\n"
    )
    (info := tmp_path / "faulty-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[mimt.writer]\nfaulty = faulty:Faulty\n")
    command = [sys.executable, "-m", "mimt", album(Path("in"), 2), "--jobs", "2", "--formats", "faulty", "--verbose"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count('faulty.py", line 5, in write')) == (1, 2)


PRELOAD = """
import os, pathlib
from mimt.output import folder

# Dask loads this file twice.
publish = folder.__dict__.setdefault("real_publish", folder.publish)

def logged(stage, target, *rest):
    written = publish(stage, target, *rest)
    with open({log!r}, "a") as file:
        file.write(f"{{os.getpid()}} {{target}}\\n")
    return written

folder.publish = logged
"""


def test_a_cluster_that_loses_a_worker_does_each_file_once(tmp_path):
    distributed = pytest.importorskip("distributed")
    log, out = tmp_path / "log", tmp_path / "out"
    log.touch()
    (tmp_path / "logged.py").write_text(PRELOAD.format(log=str(log)))
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0", protocol="tcp"
    ) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        command += ["--nthreads", "1", "--no-nanny", "--local-directory", tmp_path, "--preload", tmp_path / "logged.py"]
        workers = [subprocess.Popen(command) for _ in range(2)]
        run = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "mimt",
                album(tmp_path / "in", 10),
                "-o",
                out,
                "--formats",
                "json,musicxml",
                "--cluster",
                cluster.scheduler_address,
            ]
        )
        try:
            while not log.read_text().endswith("\n") and run.poll() is None:
                time.sleep(0.01)
            os.kill(int(log.read_text().split()[0]), getattr(signal, "SIGKILL", signal.SIGTERM))
            assert run.wait(timeout=240) == 0
        finally:
            for process in run, *workers:
                process.kill()
                process.wait()
    pids, folders = zip(*(line.split(" ", 1) for line in log.read_text().splitlines()), strict=True)
    assert len(folders) == len(set(folders)) == 10 and len(set(pids)) == 2
    assert [row["status"] for row in rows(out / "catalogue.csv")] == ["done"] * 10
    assert all(len(record_of(Path(folder))["files"]) == 2 for folder in folders)
    assert not list(out.rglob("*.partial"))
