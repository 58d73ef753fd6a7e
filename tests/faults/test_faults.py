"""The fault test in brief, and the proof that it can fail."""
import contextlib

import pytest

import faults
import trial as trials
from program import scratch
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
    assert figures["sales by number"] > 20


def test_a_synchronous_standby_is_promoted_under_load_with_nothing_lost(rig):
    def fail_over(trial, node, draw):
        rig.cluster.crash()
        rig.standby.promote()
        rig.url = rig.standby.url()

    rig.build(with_standby=True, may_fail_over=True)
    assert Trial(rig, seed=1, vends=2000).run(1, [fail_over]) == []


def test_it_fails_without_the_tid_constraint(rig):
    rig.build().sql("ALTER TABLE used_tids DROP CONSTRAINT used_tids_pkey")
    assert words_of(Trial(rig, seed=1, vends=300).run(0)) == {"repeated", "rejected"}


def test_it_fails_when_records_do_not_follow_key_changes(rig):
    rig.build().sql("""CREATE FUNCTION spoil() RETURNS trigger LANGUAGE plpgsql
                       AS 'BEGIN NEW.ti := NEW.ti + 10; RETURN NEW; END';
                       CREATE TRIGGER spoil BEFORE UPDATE ON meters FOR EACH ROW EXECUTE FUNCTION spoil()""")
    assert words_of(Trial(rig, seed=1, vends=300).run(0)) == {"stranded", "record"}


def test_it_fails_when_a_node_does_not_sell_again(rig, monkeypatch):
    def leave_a_clock_wrong(trial, node, draw):
        node.clock.set(86400)

    monkeypatch.setattr(trials, "LONGEST_RESUMPTION_SECONDS", 1)
    selling = Trial(rig.build(), seed=1, vends=300)
    with contextlib.closing(selling.clients):
        selling.sell([leave_a_clock_wrong])
    assert words_of(selling.selling.violations) == {"stuck"}


def test_it_fails_when_replies_go_before_their_commits_are_durable(rig):
    rig.build().cluster.set("wal_writer_delay", "10s")
    rig.sql("""CREATE FUNCTION hurry() RETURNS trigger LANGUAGE plpgsql
               AS 'BEGIN SET LOCAL synchronous_commit = off; RETURN NULL; END';
               CREATE TRIGGER hurry AFTER INSERT ON requests EXECUTE FUNCTION hurry();
               CREATE TRIGGER hurry AFTER INSERT ON results EXECUTE FUNCTION hurry()""")

    def crash_all(trial, node, draw):
        """The nodes too: while they live, a request whose result has vanished waits minutes to be settled."""
        rig.cluster.crash()
        for each in rig.nodes:
            each.stop(kill=True)
        rig.cluster.start()
        for each in rig.nodes:
            each.start()

    assert "lost" in words_of(Trial(rig, seed=1, vends=600).run(2, [crash_all]))
