import threading
import time

import pytest

from vegcal import InputError
from vegcal.runtime.progress import progress_bar
from vegcal.runtime.workers import Workers, raise_if_cancelled


def test_results_come_back_in_order_whichever_ends_first():
    second_done = threading.Event()

    def task(n):
        return second_done.wait(30) and n if n == 1 else second_done.set() or n

    assert Workers(jobs=2).map(task, [1, 2]) == [1, 2]


def test_a_failure_ends_running_tasks_and_drops_waiting_ones():
    started, ran_out = [], []

    def task(n):
        started.append(n)
        if n == 1:
            raise KeyboardInterrupt
        for _ in range(3000):
            raise_if_cancelled()
            time.sleep(0.01)
        ran_out.append(n)

    with pytest.raises(KeyboardInterrupt):
        Workers(jobs=2).map(task, range(100))
    assert len(started) <= 4
    assert not ran_out


def test_no_threads():
    with pytest.raises(InputError, match="--jobs is 0"):
        Workers(jobs=0)


def log_of_sites(capsys, monkeypatch, *, seconds_a_step):
    now = [0]
    monkeypatch.setattr("vegcal.runtime.progress.time.monotonic", lambda: now[0])
    with progress_bar("Sites", 3, shown=True) as site_done:
        for seconds in seconds_a_step:
            with progress_bar("Runs", 4, shown=True) as run_done:
                for _ in range(4):
                    now[0] += seconds
                    run_done()
            site_done()
    return capsys.readouterr().err.splitlines()


def test_a_log_tells_of_inner_stages_only_when_they_last(capsys, monkeypatch):
    assert log_of_sites(capsys, monkeypatch, seconds_a_step=[1, 1, 1]) == ["Sites: 3 done in 12 s"]
    assert log_of_sites(capsys, monkeypatch, seconds_a_step=[15, 6, 6]) == [
        "  Runs: 3/4, 0:00:15 remaining",
        "Sites: 2/3, 0:00:24 remaining",
        "Sites: 3 done in 108 s",
    ]
