"""The seal follows positions: an honest ledger verifies whatever the clocks did, and so does one of 0.2.0."""
import contextlib

import psycopg2
import pytest

import independent_seal
import schema
from api import Https, code_of, meter
from books import TEST_SALE, Reader, entry_of, kwh, void
from clocks import DAY, MINUTE, Clock
from counted import await_sale, counted_node, sell, unless_refused
from postgres import Cluster, query
from program import ROOT, run, scratch, wait_until
from relay import FIRST_COMMIT, SECOND_COMMIT
from sealing import SealKey, await_seal, copy_sale, stored_checkpoint
from service import serve
from test_seal import await_alerts, latest_sale

RELEASED = ROOT / "tests/fixtures/v2/sealed"
DEBUG = {"level": "debug"}


@pytest.fixture(scope="module")
def database_clock():
    with scratch() as home:
        yield Clock(home / "clock")


@pytest.fixture(scope="module")
def cluster(database_clock):
    with scratch() as home, Cluster(home / "postgres", env=database_clock.env) as running:
        yield running


@pytest.fixture
def key(folder, database_clock):
    yield SealKey(folder)
    database_clock.set(0)


def notices(verdict):
    assert verdict["findings"] == []
    return {(each["kind"], each["table"]) for each in verdict["notices"]}


def assert_fed_once(service):
    issued = service.sql("SELECT id::text FROM ledger WHERE outcome = 'issued' ORDER BY id")
    assert sorted((entry["id"],) for entry in Reader().catch_up(service)) == issued


def test_the_clock_steps_back_and_one_sale_is_made(folder, database, key, database_clock):
    with counted_node(folder, database, seal=key.settings(every_seconds=600)) as service:
        sell(service.thrift())
    with counted_node(folder, database, seal=key.settings(every_seconds=600)) as service:
        client = service.thrift()
        wait_until(lambda: Https(service.settings).send("GET", "/v1/checkpoint")[0] == 200)
        checkpoint = stored_checkpoint(database)
        database_clock.set(-5)
        sell(client)
        assert key.verify(database, checkpoint)["ok"]
        assert_fed_once(service)
        assert (verdict := key.verify(database, checkpoint))["ok"] and verdict["waiting"] > 0
    assert notices(verdict := key.verify(database, checkpoint)) == set() and verdict["waiting"] == 0


@pytest.mark.parametrize("commit", [FIRST_COMMIT, SECOND_COMMIT])
def test_the_clock_dips_during_a_sale(folder, cluster, database, link, key, database_clock, commit):
    behind = database.replace(str(cluster.port), str(link.port))
    with counted_node(folder, behind, admin_url=database, seal=key.settings()) as service:
        client = service.thrift()
        sell(client)
        checkpoint = await_seal(service)
        link.trap(commit, "hold_request")
        client.stub.send_issueCreditToken("dip", client.access_token, meter(sgc=600001), 0, 100, 0, 0)
        wait_until(link.has_sprung)
        database_clock.set(-5 * MINUTE)
        link.mend()
        code_of(client.stub.recv_issueCreditToken)
        database_clock.set(0)
        assert key.verify(database, checkpoint)["ok"]
        await_sale(service, client)
        assert notices(key.settled_verdict(database, service)) == set()
        assert_fed_once(service)


def test_an_operator_signs_in_while_the_clock_is_an_hour_behind(folder, database, key, database_clock):
    with counted_node(folder, database, seal=key.settings(every_seconds=600)) as service:
        sell(service.thrift())
    with counted_node(folder, database, seal=key.settings(every_seconds=600)) as service:
        database_clock.set(-60 * MINUTE)
        service.https(service.add_user("operator", "operate"))
    database_clock.set(0)
    assert key.verify(database, stored_checkpoint(database))["ok"]
    with counted_node(folder, database, seal=key.settings()) as service:
        assert notices(key.settled_verdict(database, service)) == {("misdated", "audit")}
        independent_seal.check_log(database, await_seal(service), key.verifier)


@pytest.mark.parametrize("jump", [-400 * DAY, DAY])
def test_the_hosts_clock_jumps_for_one_call_and_pruning_goes_on(folder, database, key, database_clock, jump):
    with counted_node(folder, database) as service:
        sell(service.thrift())
        old = copy_sale(database, latest_sale(service), "50 days")
    query(database, "UPDATE sweep SET next_id = first_id_at('epoch')")
    options = {"env": database_clock.env, "seal": key.settings(), "log": DEBUG}
    with counted_node(folder, database, retention={"ledger_days": 90}, **options) as service:
        checkpoint = await_seal(service)
        database_clock.set(jump)
        wait_until(lambda: code_of(service.thrift().credit, meter(sgc=1)) not in (None, "EService"))
        database_clock.set(0)
        await_sale(service, service.thrift())
        service.await_jobs("seal-pruning", "retention", turns=2)
        assert ("misdated", "ledger") in notices(key.settled_verdict(database, service)) or jump > 0
        assert key.verify(database, checkpoint)["pruned"] == 0
    with counted_node(folder, database, retention={"ledger_days": 30}, **options) as service:
        wait_until(lambda: not service.sql("SELECT FROM requests WHERE id = %s", old))
        assert unless_refused(sell, service.thrift())
        await_alerts(service)
    assert (verdict := key.verify(database, checkpoint))["ok"] and verdict["pruned"] == 1


def test_a_row_without_a_position_fails_and_one_that_no_node_vouched_for_is_listed(folder, database, key):
    with serve(folder, database, seal=key.settings()) as service:
        service.thrift().credit()
        checkpoint, sale = await_seal(service), latest_sale(service)
        in_disguise = database + "?application_name=stsvend"
        fresh, backdated = (copy_sale(in_disguise, sale, age) for age in ("0", "2 hours"))
        await_seal(service)
        listed = {(each["kind"], each["id"]) for each in key.verify(database, checkpoint)["notices"]}
        assert listed == {("unvouched", fresh), ("unvouched", backdated), ("misdated", backdated)}
        slipped = copy_sale(database, sale)
        service.sql("INSERT INTO unplaced (kind, is_own, is_orphan, ids) "
                    "VALUES ('request', true, true, ARRAY[first_id_at('2100-01-01'), %s])", slipped)
        with contextlib.closing(psycopg2.connect(in_disguise)) as connection, connection:
            connection.cursor().execute("""
                SET session_replication_role = replica;
                INSERT INTO audit (id, actor, action, subject, detail) OVERRIDING SYSTEM VALUE
                VALUES (1000, '', '', '', '')""")
        assert key.findings(database, checkpoint) == {("inserted", slipped), ("inserted", "1000")}
    assert key.findings(database, checkpoint) == {("inserted", slipped), ("inserted", "1000")}


def test_a_deduction_from_a_closed_month_is_listed_however_many_notices_come_before(folder, database, key):
    in_disguise = database + "?application_name=stsvend"
    with serve(folder, database, seal=key.settings()) as service:
        service.thrift().credit()
        checkpoint = await_seal(service)
        query(in_disguise, """
            INSERT INTO audit (at, actor, action, subject, detail)
            SELECT '2026-03-02 12:00Z', '', '', '', '' FROM generate_series(1, 1005);
            INSERT INTO deductions (counts_at, why, sales, request, user_id, sgc, operation, subclass,
                                    purpose, units)
            SELECT '2026-03-02', why, -1, id, user_id, sgc, operation, subclass, purpose, -units
            FROM booked_sales, unnest('{"",void}'::text[]) AS why""")
        await_seal(service)
        assert kwh(service.https(), "amount") == [10]
    listed = key.verify(database, checkpoint)["notices"]
    assert sum(each.get("table") == "deductions" for each in listed) == 2
    assert listed[-1]["detail"].startswith("5 more in the audit, dated 2026-03-02")


@pytest.mark.parametrize("tampering, kind", [
    ("UPDATE requests SET purpose = NULL", "edited"), ("UPDATE requests SET reference = 'other'", "edited"),
    ("UPDATE deductions SET reason = 'other'", "edited"), ("DELETE FROM deductions", "deleted"),
    ("UPDATE seal_batches SET doubts = 1", "log")])
def test_the_new_fields_are_sealed(folder, database, key, tampering, kind):
    with serve(folder, database, seal=key.settings()) as service:
        https = service.https()
        grant = https.call("POST", "/v1/tokens/credit", TEST_SALE | {"purpose": "grant", "reference": "r"})
        entry = entry_of(https, grant)
        void(https, entry)
        checkpoint = await_seal(service)
        entries = independent_seal.check_log(database, checkpoint, key.verifier)
        assert {b"request/2", b"deduction/1"} <= {each.split(b"\t")[0] for each in entries}
    run("ledger", "prove", entry, "--database", database, "--out", folder / "proof")
    assert "holds" in run("ledger", "check-proof", folder / "proof", "--key", key.verifier).stdout
    assert notices(key.verify(database, checkpoint)) == set()
    query(database, tampering)
    assert kind in {found for found, _ in key.findings(database, checkpoint)}


def test_a_proof_from_another_log_of_the_same_key_is_refused(folder, database, key):
    renamed = SealKey(folder, "example.com/next", "next.key")
    for each in key, renamed:
        with serve(folder, database, seal=each.settings()) as service:
            service.thrift().credit()
            await_seal(service)
            sale = latest_sale(service)
    run("ledger", "prove", sale, "--database", database, "--out", folder / "proof")
    words = "ledger", "check-proof", folder / "proof", "--key", renamed.verifier
    assert "origin" in run(*words, status=1).stderr + run(*words, "--origin", "another", status=1).stderr
    assert "holds" in run(*words, "--origin", "example.com/ledger").stdout


def test_a_log_its_checkpoints_and_a_proof_of_the_last_release_still_verify(folder, database, key):
    for migration in schema.MIGRATIONS[:12]:
        query(database, migration.read_text())
    query(database, "TRUNCATE sweep, tally, tid_horizon, pruning_clock, sales_cursor, meters_seen_until")
    query(database, (RELEASED / "database.sql").read_text())
    key.file.write_text((RELEASED / "seal.key").read_text())
    key.verifier = (RELEASED / "seal.pub").read_text().strip()
    checkpoints = [(RELEASED / f"{name}.checkpoint").read_text() for name in ("first", "last")]
    assert "holds" in run("ledger", "check-proof", RELEASED / "proof.json", "--key", key.verifier).stdout

    run("migrate", "--database", database)
    for checkpoint in checkpoints:
        assert notices(verdict := key.verify(database, checkpoint)) == set() and verdict["pruned"] == 1
    with serve(folder, database, seal=key.settings()) as service:
        https = service.https()
        https.call("POST", "/v1/tokens/credit", TEST_SALE | {"purpose": "grant"})
        assert key.settled_verdict(database, service)["ok"]
        assert [entry["purpose"] for entry in Reader().catch_up(service)] == ["sale", "sale", "grant"]
        assert kwh(https, "net") == [40]
    sealed_sales = "SELECT sum(length(ids)) / 16 FROM seal_batches WHERE kind = 0"
    assert query(database, sealed_sales) == [(5,)]
    for checkpoint in checkpoints:
        assert notices(key.verify(database, checkpoint)) == set()
