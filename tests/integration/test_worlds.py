"""Scripts in the simulator's world, which audits every move and must recover from each script."""

from pkgutil import resolve_name

import pytest

from exdate.gates.rules import Finding
from tests.simulator.issuers import KINDS
from tests.simulator.scripts import SCRIPTS, played
from tests.simulator.world import World


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.slow
def test_a_mishap(market, script):
    assert played(market, script)["folders published"]


@pytest.mark.parametrize(
    ("wrong", "kind"),
    [
        ("exdate.domain.interest.Accrual.amount", "split"),
        ("exdate.domain.terms.Adjustment.equalisation", "capital_return"),
        ("exdate.domain.terms.Adjustment.strike", "split"),
        ("exdate.domain.terms.Adjustment.price", "split"),
    ],
)
def test_the_auditor_sees_a_doubled_figure_that_no_gate_stops(market, monkeypatch, wrong, kind):
    sound = resolve_name(wrong)
    monkeypatch.setattr(wrong, lambda *arguments, **options: 2 * sound(*arguments, **options))
    monkeypatch.setattr("exdate.actions.gate_runs._judged", lambda _: [Finding("anything", "goes", True, 1, [])])
    monkeypatch.setattr("exdate.domain.steps.require_conserved", lambda *_: None)
    with World(market) as world, pytest.raises(AssertionError, match="a wrong figure"):
        world.announce(kind).evening()


@pytest.mark.slow
@pytest.mark.parametrize("authority", ["exdate", "clearing"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_action_among_ordinary_trading(market, kind, authority):
    with World(market, authority) as world:
        counts = world.announce(kind).evening("trades").evening("reused ids").recover()
    assert counts["folders published"] > 0 == counts["answered by a person: reconcile"]


@pytest.mark.slow
@pytest.mark.parametrize("comes_adjusted", [False, True])
@pytest.mark.parametrize("kind", ["capital_return", "split", "merger"])
def test_a_member_verifies_series_that_keep_their_symbols(market, kind, comes_adjusted):
    with World(market.under("nse"), "clearing") as world:
        counts = world.announce(kind).evening("trades").evening(comes_adjusted=comes_adjusted).recover()
    assert counts["folders published"] > 0 == counts["answered by a person: reconcile"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["merger", "rename", "early_expiry"])
def test_books_that_lack_a_share_close_its_breaks_once_it_has_no_series_left(market, kind):
    """The step runs late, so two books that still list the share contradict it."""
    with World(market.under("eurex")) as world:
        world.announce(kind, timing="on_the_day").evening("trades").stop_airflow().evening().evening().start_airflow()
        assert "KAPA" in {found.underlying for found in world.operator.view()[2]}
        assert not world.recover()["answered by a person: reconcile"]
