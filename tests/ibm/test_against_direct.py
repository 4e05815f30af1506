import pytest

from tests.ibm.comparison import CASES, WET, p_values, sample

# About 150 tests in all, so a correct engine would fail for one seed in seventy at most.
LEVEL = 1e-4


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_density_extinction_and_pattern_are_distributed_as_by_the_direct_method(case):
    engine = sample(case, replicates=200, direct=False)
    tests = p_values(engine, sample(case, replicates=60, direct=True))
    assert tests.p.min() > LEVEL, tests.to_string()


def test_the_comparison_notices_a_wrong_rate():
    engine = sample(WET.changed(gamma_f=1.3), replicates=200, direct=False)
    assert p_values(engine, sample(WET, replicates=60, direct=True)).p.min() < LEVEL
