"""The fault test in brief, and the proof that it can fail."""
import contextlib
import os
import signal

import pytest

import faults
import trial as trials
from program import scratch, wait_until
from rig import Rig
from trial import Trial


@pytest.fixture
def rig():
    with scratch() as folder, Rig(folder) as unbuilt:
        yield unbuilt


def words_of(violations):
    return {word for word, _ in violations}


def test_no_fault_loses_or_repeats_a_token(rig):
    trial = Trial(rig.build(with_standby=True), seed=62055, vends=3000)
    assert trial.run(len(faults.FAULTS), fetch_every=3) == []
    figures = trial.figures()
    for met in "replies lost", "replays compared", "with a key change", "transactions unknown", "ECacheMiss":
        assert figures[met] > 0
    assert figures["sales by number"] > 20 and figures["sales in the feed"] > 3000


def test_a_synchronous_standby_is_promoted_under_load_with_nothing_lost(rig):
    def fail_over(trial, node, draw):
        rig.cluster.crash()
        rig.standby.promote()
        rig.url = rig.standby.url()

    rig.build(with_standby=True, may_fail_over=True)
    assert Trial(rig, seed=1, vends=2000).run(1, [fail_over]) == []


def test_it_fails_without_the_tid_constraint(rig):
    def overlap_claims(trial, node, draw):
        """Holds each claim open, so that the other node's cannot see it, until two have taken one TID."""
        rig.sql("""CREATE FUNCTION linger() RETURNS trigger LANGUAGE plpgsql
                   AS 'BEGIN PERFORM pg_sleep(0.05); RETURN NULL; END';
                   CREATE TRIGGER linger AFTER INSERT ON used_tids EXECUTE FUNCTION linger()""")
        repeated = "SELECT FROM sales WHERE message_id ~ '^sale' GROUP BY pan, tid HAVING count(*) > 1"
        wait_until(lambda: rig.sql(repeated))

    rig.build().sql("ALTER TABLE used_tids DROP CONSTRAINT used_tids_pkey")
    assert words_of(Trial(rig, seed=1, vends=300).run(1, [overlap_claims])) == {"repeated", "rejected"}


def test_it_fails_when_records_do_not_follow_key_changes(rig):
    rig.build().sql("""CREATE FUNCTION spoil() RETURNS trigger LANGUAGE plpgsql
                       AS 'BEGIN NEW.ti := NEW.ti + 10; RETURN NEW; END';
                       CREATE TRIGGER spoil BEFORE UPDATE ON meters FOR EACH ROW EXECUTE FUNCTION spoil()""")
    assert words_of(Trial(rig, seed=1, vends=300).run(0)) == {"stranded", "record"}


def test_it_fails_when_a_sale_gets_no_position(rig):
    rig.build().sql("""CREATE FUNCTION drop_one() RETURNS trigger LANGUAGE plpgsql
                       AS 'BEGIN NEW.ids := NEW.ids[2:]; RETURN NEW; END';
                       CREATE TRIGGER drop_one BEFORE INSERT ON unplaced FOR EACH ROW
                       WHEN (NEW.kind = 'request' AND cardinality(NEW.ids) > 1)
                       EXECUTE FUNCTION drop_one()""")
    assert words_of(Trial(rig, seed=1, vends=300).run(0)) == {"feed", "seal"}


def test_it_fails_when_a_node_does_not_sell_again(rig, monkeypatch):
    def leave_a_clock_wrong(trial, node, draw):
        node.clock.set(86400)

    monkeypatch.setattr(trials, "LONGEST_RESUMPTION_SECONDS", 1)
    selling = Trial(rig.build(), seed=1, vends=300)
    with contextlib.closing(selling.clients):
        selling.sell([leave_a_clock_wrong])
    assert words_of(selling.selling.violations) == {"stuck"}


def keep_commits_in_memory(rig):
    """Whatever writes the log saves every commit before its own, so all but a checkpoint are stopped."""
    for node in rig.nodes:
        node.stop()
    for name, value in ("synchronous_commit", "off"), ("autovacuum", "off"), ("bgwriter_lru_maxpages", 0):
        rig.cluster.set(name, value)
    # A node turns synchronous_commit on for its sessions, and the ledger checks that it has.
    rig.sql("""ALTER DATABASE postgres SET search_path = public, pg_catalog;
               CREATE FUNCTION set_config(name text, value text, is_local boolean) RETURNS text
               RETURN CASE WHEN name <> 'synchronous_commit'
                           THEN pg_catalog.set_config(name, value, is_local) END;
               CREATE OR REPLACE FUNCTION is_durable_session() RETURNS boolean RETURN true""")
    rig.sql("CHECKPOINT")  # with nothing left to write, the writer holds no lock when it is frozen
    (writer,), = rig.sql("SELECT pid FROM pg_stat_activity WHERE backend_type = 'walwriter'")
    os.kill(writer, signal.SIGSTOP)
    for node in rig.nodes:
        node.start()


def test_it_fails_when_replies_go_before_their_commits_are_durable(rig):
    def crash_all(trial, node, draw):
        """The nodes too: while they live, a request whose result has vanished waits minutes to be settled."""
        rig.sql("CHECKPOINT")  # saves the meters' records, without which the sales by number cannot go on
        trial.await_sales(0)
        rig.cluster.crash()
        for each in rig.nodes:
            each.stop(kill=True)
        rig.cluster.start()
        for each in rig.nodes:
            each.start()

    keep_commits_in_memory(rig.build())
    assert "lost" in words_of(Trial(rig, seed=1, vends=600).run(1, [crash_all]))
