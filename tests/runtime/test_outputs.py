import errno
import os
import subprocess
import sys

import pytest

from vegcal import InputError
from vegcal.runtime.outputs import claimed, staged

HOLD = """
import sys
from vegcal.runtime.outputs import staged
with staged(sys.argv[1]) as scratch:
    (scratch / "a.txt").write_text("unfinished")
    print("holding", flush=True)
    sys.stdin.read()
"""


def visible(folder):
    return {file.name: file.read_text() for file in folder.iterdir() if file.name != ".lock"}


def test_a_second_command_is_refused_until_the_first_is_gone(tmp_path, cli):
    out, site = tmp_path / "out", tmp_path / "absent.yaml"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, out], **pipes) as first:
        assert first.stdout.readline().strip() == b"holding"
        second = cli("batch", site, "--out", out)
        assert second.status == 2
        assert "another vegcal command is writing here" in second.stderr
        assert [file.read_text() for file in out.rglob("*.txt")] == ["unfinished"]
        first.kill()
    with staged(out) as scratch:
        (scratch / "b.txt").write_text("whole")
    assert visible(out) == {"b.txt": "whole"}


def test_a_disk_that_fills_late_leaves_earlier_results_whole(tmp_path, monkeypatch):
    (tmp_path / "a.txt").write_text("old")
    flushed = []

    def fsync(descriptor):
        if flushed:
            raise OSError(errno.ENOSPC, "No space left on device")
        flushed.append(descriptor)

    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(OSError, match="No space"), staged(tmp_path) as scratch:
        (scratch / "a.txt").write_text("new")
        (scratch / "b.txt").write_text("new")
    assert visible(tmp_path) == {"a.txt": "old"}


def test_a_file_in_place_of_the_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="Choose another --out"), claimed(tmp_path / "out"):
        pass


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_is_open_elsewhere_leaves_all_as_they_were(tmp_path, monkeypatch, has_links):
    for name in ("a.txt", "c.txt"):
        (tmp_path / name).write_text("old")
    replace = os.replace

    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    def as_on_windows(source, destination):
        is_open = str(tmp_path / "c.txt") in (str(source), str(destination))
        return refuse() if is_open else replace(source, destination)

    monkeypatch.setattr("os.replace", as_on_windows)
    if not has_links:
        monkeypatch.setattr("os.link", refuse)
    with (
        pytest.raises(InputError, match=r"c\.txt: cannot be"),
        staged(tmp_path) as scratch,
    ):
        for name in ("a.txt", "b.txt", "c.txt", "d.txt"):
            (scratch / name).write_text("new")
    assert visible(tmp_path) == {"a.txt": "old", "c.txt": "old"}
