import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vegcal.runtime.store import Store
from vegcal.runtime.workers import Workers

ITEMS = {n: n for n in range(12)}


def arrays_of(context, n):
    return (np.arange(n, dtype=np.uint16) * context, np.array(0.5 * n)) if n % 4 else ()


def ask(folder, context=3, items=ITEMS, name="task", store=None):
    """Check the answers, and return the items that had to be computed."""
    computed = []

    def task(context, n):
        computed.append(n)
        return arrays_of(context, n)

    task.__name__ = name
    found = (store or Store(folder, Workers(jobs=2))).results(task, context, items, label="")
    for n, arrays in zip(items.values(), found, strict=True):
        for array, expected in zip(arrays, arrays_of(context, n), strict=True):
            np.testing.assert_array_equal(array, expected, strict=True)
    return sorted(computed)


def test_only_what_is_missing_is_computed(tmp_path):
    assert ask(tmp_path, items={4: 4, 5: 5}) == [4, 5]
    assert ask(tmp_path) == [0, 1, 2, 3, *range(6, 12)]
    assert ask(tmp_path) == []
    assert len(list(tmp_path.iterdir())) == 1


def test_without_a_folder_results_last_as_long_as_the_store():
    store = Store(None, Workers(jobs=1))
    assert ask(None, store=store) == list(ITEMS)
    assert ask(None, store=store) == []


def test_a_stale_result_is_never_used(tmp_path, monkeypatch):
    assert ask(tmp_path) == ask(tmp_path, context=4) == ask(tmp_path, name="other") == list(ITEMS)
    for name in ("__version__", "ENGINE_VERSION"):
        monkeypatch.setattr(f"vegcal.version.{name}", "next")
        assert ask(tmp_path) == list(ITEMS)


def test_a_file_under_the_wrong_name_is_not_believed(tmp_path):
    ask(tmp_path), ask(tmp_path, context=4)
    one, other = tmp_path.iterdir()
    swapped = one.read_bytes(), other.read_bytes()
    other.write_bytes(swapped[0]), one.write_bytes(swapped[1])
    assert ask(tmp_path) == list(ITEMS)


@given(share=st.floats(0, 0.999), bit=st.integers(0, 7))
def test_a_changed_bit_costs_one_result(tmp_path_factory, share, bit):
    folder = tmp_path_factory.mktemp("runs")
    ask(folder)
    (file,) = folder.iterdir()
    content = bytearray(file.read_bytes())
    content[int(share * len(content))] ^= 1 << bit
    file.write_bytes(content)
    assert len(ask(folder)) == 1
    assert ask(folder) == []


def test_a_length_that_runs_past_the_end_costs_one_result(tmp_path):
    ask(tmp_path)
    (file,) = tmp_path.iterdir()
    content = file.read_bytes()
    file.write_bytes(content[:24] + b"\xff" * 8 + content[32:])
    assert len(ask(tmp_path)) == 1


@pytest.mark.parametrize("lost_bytes", [1, 30, 100, 200, 300])
def test_results_appended_after_a_torn_one_are_found(lost_bytes, tmp_path):
    store = Store(tmp_path, Workers(jobs=1))
    for n in ITEMS:
        ask(None, items={n: n}, store=store)
    (file,) = tmp_path.iterdir()
    os.truncate(file, file.stat().st_size - lost_bytes)
    assert ask(tmp_path) == [11]
    assert ask(tmp_path) == []


def test_results_are_on_disk_before_a_later_task_fails(tmp_path):
    def task(context, n):
        return arrays_of(context, n) if n < 5 else 1 / 0

    class InOrder(Workers):
        def completed(self, function, items, *, label=""):
            return ((at, function(item)) for at, item in enumerate(items))

    with pytest.raises(ZeroDivisionError):
        Store(tmp_path, InOrder()).results(task, 3, ITEMS, label="")
    assert ask(tmp_path) == list(range(5, 12))


def test_memory_is_bounded_by_going_back_to_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("vegcal.runtime.store.MOST_BYTES_IN_MEMORY", 1000)
    store = Store(tmp_path, Workers(jobs=1))
    for context in range(5):
        ask(None, context=context, store=store)
    assert len(store._families) == 1
    assert ask(None, context=0, store=store) == []
