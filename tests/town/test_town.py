"""A small town, and the same town with one of the service's rules taken out."""
import pytest

from accounts import TownWithBooks
from program import scratch
from town import Town
from world import open_world

WITHOUT_A_RULE = {
    "time alone presumes a change": """
        CREATE OR REPLACE FUNCTION presumed_at(c key_changes, span interval) RETURNS timestamptz
        RETURN c.at + span""",
    "a list is not held against the history": """
        CREATE OR REPLACE FUNCTION change_since_row(d meter_draft_rows, held meters) RETURNS key_changes
        RETURN NULL::key_changes""",
    "a correction drops the changes that it sets aside": """
        CREATE OR REPLACE FUNCTION set_changes_aside(of_pan bigint, old_key bigint, new_key bigint)
        RETURNS void LANGUAGE sql
        AS 'DELETE FROM key_changes WHERE pan = of_pan AND key_of(to_meter) = old_key'"""}


@pytest.fixture
def world():
    with scratch() as folder, open_world(folder) as running:
        yield running


def test_every_slip_by_number_gives_its_credit_and_the_books_have_every_unit(world):
    town = TownWithBooks(world, seed=1, meters=80)
    assert town.play() == []
    assert world.sql("SELECT FROM key_changes WHERE request NOT IN (SELECT id FROM requests)"), "none pruned"
    for what in ("of them, brought a missed change", "reprints", "outdated rows", "adoptions",
                 "confirmations", "wrong corrections", "batch rows", "Thrift sales", "grants", "voids",
                 "reserved tokens collected twice", "sales taken over", "key changes taken over",
                 "sales put back", "key changes put back"):
        assert town.counts[what] > 0, what


@pytest.mark.parametrize("rule", WITHOUT_A_RULE)
def test_it_fails_when(world, rule):
    world.sql(WITHOUT_A_RULE[rule])
    failures = Town(world, seed=1, meters=80).play(stops_at_a_failure=True)
    assert any(" rejected a " in failure for failure in failures), failures
