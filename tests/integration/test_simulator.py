import pytest

from tests.simulator.year import Year


@pytest.mark.slow
@pytest.mark.parametrize("seed", [101, 102, 103])
def test_two_months_of_a_market_with_faults(market, seed):
    counts = Year(seed, market, sessions=40).run()
    assert min(counts["folders published"], counts["fault: kill"], counts["books compared"]) > 0
