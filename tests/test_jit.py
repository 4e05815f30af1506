import runpy

import pytest

KERNEL = "from vegcal.jit import kernel\n\n@kernel()\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def was_cached(tmp_path, monkeypatch):
    """Load a kernel afresh and call it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(KERNEL)

    def call():
        double = runpy.run_path(str(tmp_path / "doubling.py"), run_name="__main__")["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    return call


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda content: b""),
        ("nbi", lambda content: content[:40]),
        ("nbc", lambda content: content[: len(content) // 2]),
        ("nbc", lambda content: content[:200] + bytes(500) + content[700:]),
    ],
    ids=["empty index", "cut index", "cut code", "a hole in the code"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path, was_cached, suffix, damage):
    assert [was_cached(), was_cached()] == [False, True]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def test_a_cache_that_cannot_be_written(tmp_path, was_cached):
    was_cached()
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert [was_cached(), was_cached()] == [False, False]
