"""A database that version 0.2.0 wrote, and a node of that version that still runs on it."""
import contextlib
import shutil
import uuid

import psycopg2
import pytest

import schema
from api import METER, drn, refused
from postgres import holding, query
from program import ROOT, run
from service import PASSWORD, serve
from two_people import REQUIRED, approve, waiting

FIXTURES = ROOT / "tests/fixtures/v2"
AT_NOON = {"subclass": 0, "transferAmount": 12.5, "tokenTime": 1772452800, "flags": 1}
PAN = 600727000000000181  # of meter 1, which has a record


@pytest.fixture
def released_database(database):
    for migration in schema.MIGRATIONS[:12]:
        query(database, migration.read_text())
    query(database, "TRUNCATE sweep, tally, tid_horizon, pruning_clock, sales_cursor, meters_seen_until")
    query(database, (FIXTURES / "database.sql").read_text())
    query(database, "UPDATE approvals SET expires_at = now() + '1 day'")
    query(database, "UPDATE meter_drafts SET touched_at = now()")
    return database


@pytest.fixture
def upgraded(folder, released_database):
    shutil.copytree(FIXTURES / "emulator", folder / "emulator")
    with serve(folder, released_database, approvals=REQUIRED) as service:
        yield service


def test_the_views_and_what_rests_on_them_stay(released_database):
    views = "ledger", "sales", "counted_sales", "charges", "own_report"
    query(released_database, "CREATE VIEW own_report AS SELECT arguments FROM ledger")
    query(released_database, "GRANT SELECT ON sales TO PUBLIC")
    reads = [f"SELECT * FROM {view} ORDER BY 1" for view in views]
    reads.append("SELECT relacl::text FROM pg_class WHERE relname = 'sales'")
    before = [query(released_database, read) for read in reads]
    with holding(released_database, "SELECT FROM ledger"):
        assert "backup" in run("migrate", "--database", released_database, status=1).stderr
    assert query(released_database, "SELECT max(version) FROM migrations") == [(12,)]
    assert "Applied 013" in run("migrate", "--database", released_database).stdout
    assert [query(released_database, read) for read in reads] == before


def test_its_sales_are_replayed(upgraded):
    moved = METER | {"drn": drn(2), "doe": "9912", "newConfig": {"toSgc": 201461, "toKrn": 8, "toTi": 2}}
    for message_id, named, token in [
            ("in full", {"meterConfig": METER | {"allow3Kct": True}}, "24826028131106503113"),
            ("by number", {"drn": drn(1)}, "58169790624251182404"),
            ("moved", {"meterConfig": moved}, "42949499411239268054")]:
        sale = AT_NOON | named | {"messageId": message_id}
        reply = upgraded.https("replayer").call("POST", "/v1/tokens/credit", sale)
        assert reply["tokens"][-1]["tokenDec"] == token


def test_its_waiting_requests_are_approved_as_they_were_shown(upgraded):
    bea = upgraded.https("bea")
    *as_shown, changed_since = bea.call("GET", "/v1/approvals")["entries"][::-1]
    assert [request["kind"] for request in as_shown] == [
        "add-user", "change-user", "delete-key", "import-meters"]
    for request in as_shown:
        approver = upgraded.https("local") if request["kind"] == "import-meters" else bea
        assert approve(approver, request)["state"] == "done"
    assert upgraded.https("till").call("GET", "/v1/sessions/current")["user"]["unitsPerDay"] == 50
    bea.call("PATCH", "/v1/users/local", {"safeReplay": True})
    with refused("EService.Disabled", "outdated"):
        approve(bea, changed_since)


def test_who_made_an_account_is_still_known_and_an_older_node_adds_to_it(upgraded):
    def approve_as(name):
        request = waiting(upgraded.https(), "PATCH", "/v1/users/local", {"password": PASSWORD})
        return approve(upgraded.https(name), request)

    with refused("EAuthentication.Permission", "one person"):
        approve_as("puppet")
    assert approve_as("freed")["state"] == "done"
    upgraded.sql("INSERT INTO audit (actor, action, subject, detail) "
                 "VALUES ('admin', 'user changed', 'freed', 'password set; roles: admin')")
    upgraded.sql("UPDATE audit SET detail = 'in other words'")
    with refused("EAuthentication.Permission", "one person"):
        approve_as("freed")


def call(cursor, procedure, **given):
    """Calls it by position, as version 0.2.0 does, with the parameters that migration 9 declares."""
    declared = schema.MIGRATIONS[8].read_text().split(f"CREATE PROCEDURE {procedure}(")[1].split(")")[0]
    parameters = [each.split()[-2:] for each in declared.split(",")]
    assert set(given) <= {name for name, _ in parameters}
    cursor.execute(f"CALL {procedure}({', '.join(f'%s::{kind}' for _, kind in parameters)})",
                   [given.get(name) for name, _ in parameters])
    return cursor.fetchone()


def sell_as_older_node(cursor, ti, day_limit):
    """Claims for meter 1 in full, and records a key change to the next tariff index if the claim goes on."""
    cursor.execute("SELECT first_id_at(now())::text, now()")
    first_id, now = cursor.fetchone()
    request, card = first_id[:14] + str(uuid.uuid4())[14:], f"{PAN}00000211201457{{:02}}1"
    decisions, minutes, _ = call(
        cursor, "record_requests", node_name="old", dated=now, most_age="50 s", most_lead="1 s", users=[4],
        users_alone=[True], ids=[request], known_misses=[0], known_since_us=[0], arrivals_us=[0],
        user_ids=[4], message_ids=[request], safe_replays=[True], pans=[PAN], earliests=[30_000_000],
        latests=[30_000_100], keeps=[True], credits=[10], currencies=[False], day_limits=[day_limit],
        modules=["1"], counteds=[True], operations=["issueCreditToken"], argument_lists=["as sent"], eas=[11],
        tcts=[2], sgcs=[201457], krns=[1], tis=[ti], kens=[255], needs_records_key=[True])
    if decisions == [None]:
        call(cursor, "record_results", expected=now, most_error="50 s", id_sms=["signer"], ids=[request],
             outcomes=["issued"], modules=["1"], signer_places=[1], check_values=["AAAAAA"],
             key_changes=["1 2"], to_meters=[card.format(ti + 1)], to_kens=[255], to_check_values=["BBBBBB"],
             rollovers=[False],
             from_meters=[card.format(ti)])
    return decisions[0] or minutes[0]


def test_an_older_node_sells_on_under_the_same_rules(released_database):
    with contextlib.closing(psycopg2.connect(released_database)) as connection:
        connection.autocommit = True
        cursor = connection.cursor()
        for table in "ledger", "approvals", "users", "meters", "audit":
            cursor.execute(f"PREPARE read_{table} AS SELECT * FROM {table}")
        assert sell_as_older_node(cursor, 1, 25) == 30_000_000
        run("migrate", "--database", released_database)
        assert [sell_as_older_node(cursor, *each) for each in [(2, 25), (2, 99), (3, 25), (3, 99)]] == [
            30_000_001, "other_key", "over_limit", 30_000_002]
        for table in "approvals", "users", "meters", "audit", "ledger":
            cursor.execute(f"EXECUTE read_{table}")
    assert query(released_database, "SELECT ti FROM meters") == [(4,)]
    stored = "SELECT DISTINCT arguments, id_sm FROM ledger WHERE key_change = '1 2'"
    assert query(released_database, stored) == [
        ("as sent", "signer")]


def test_a_batch_that_began_under_schema_12_ends_under_its_own_text(released_database):
    run("migrate", "--database", released_database)
    text = schema.MIGRATIONS[8].read_text()
    for procedure in "record_requests", "record_results":
        body = text.split(f"CREATE PROCEDURE {procedure}")[1].split("END $$;")[0]
        query(released_database, f"CREATE OR REPLACE PROCEDURE {procedure}{body}END $$")
    with contextlib.closing(psycopg2.connect(released_database)) as connection:
        connection.autocommit = True
        assert [sell_as_older_node(connection.cursor(), ti, 15) for ti in (1, 2)] == [
            30_000_000, "over_limit"]
    assert query(released_database, "SELECT ti FROM meters") == [(2,)]


def test_its_key_changes_are_in_the_history_though_their_meters_have_no_record(upgraded):
    https = upgraded.https()
    [change] = https.call("GET", f"/v1/meters/{drn(2)}/history")["keyHistory"]
    assert (change["state"], change["newConfig"]["toSgc"]) == ("pending", 201461)
    old_list = f"meter,sgc,krn,ti,ea\n{drn(2)},201457,1,1,11"
    assert https.call("POST", "/v1/meter-imports?dryRun=true", old_list)["outdated"] == 1


def test_a_record_that_an_old_list_put_back_is_warned_of(folder, released_database):
    query(released_database, """INSERT INTO meters (pan, sgc, krn, ti, ea, tct, ken, doe, allow_3kct)
                                SELECT pan, 201457, 1, 1, 11, 2, 255, 0, false FROM requests
                                WHERE message_id = 'moved'""")
    with serve(folder, released_database) as service:
        assert drn(2) in service.cli("meters", "list", "--set-aside")
        assert "the meter is on key 201461/8" in service.cli("meters", "show", drn(2))


def test_a_change_that_it_let_lapse_is_pending_again_unless_the_customer_bought(released_database):
    def on_day(days_ago, message_id, to_ti=None):
        """Meter 1 buys under TI 2, or is changed to it."""
        query(released_database, """
            WITH q AS (INSERT INTO requests (id, at, pan, user_id, is_counted, is_currency, message_id, node,
                                             operation, ea, tct, sgc, krn, ti, ken, amount)
                       SELECT first_id_at(at), at, %s, 4, false, false, %s, 'old', 'issueCreditToken', 11, 2,
                              201457, 1, %s, 255, 1
                       FROM (SELECT now() - make_interval(days => %s) AS at) AS past RETURNING id)
            INSERT INTO results (request, outcome, meter, check_value, key_change, to_meter, to_ken,
                                 to_check_value, rollover)
            SELECT id, 'issued', %s, 'A', '1 2', %s, 255, 'B', false FROM q""",
              pan, message_id, 1 if to_ti else 2, days_ago + pan % 1000, card(1 if to_ti else 2),
              to_ti and card(to_ti))

    def card(ti):
        return f"{pan}00000211201457{ti:02}1"

    batch = "batch-0123456789abcdef-1"
    for pan, later in (PAN, ("till", "till")), (PAN + 100, ("till", batch)), (PAN + 200, ()):
        on_day(50, "changed", to_ti=2)
        for days_ago, message_id in zip((40, 30), later):
            on_day(days_ago, message_id)
    run("migrate", "--database", released_database)
    states = "SELECT is_pending(c, '90 days') FROM key_changes c WHERE key_change = '1 2' ORDER BY pan"
    assert query(released_database, states) == [(False,), (True,), (True,)]
    assert query(released_database, "SELECT FROM key_history_gap") == []


def test_an_older_node_gives_out_and_confirms_only_the_changes_that_lead_to_the_record(released_database):
    moves = f"""SELECT right(to_meter, 3), is_set_aside, is_confirmed FROM meter_moves
                WHERE pan = {PAN} ORDER BY revision"""
    with contextlib.closing(psycopg2.connect(released_database)) as connection:
        connection.autocommit = True
        cursor = connection.cursor()
        sell_as_older_node(cursor, 1, 999)
        cursor.execute(f"PREPARE moves AS {moves}; EXECUTE moves")
        run("migrate", "--database", released_database)
        for ti in 5, 2:
            cursor.execute("UPDATE meters SET ti = %s", (ti,))
            sell_as_older_node(cursor, ti, 999)
        cursor.execute("UPDATE meter_moves SET is_confirmed = true WHERE revision <= "
                       "(SELECT min(revision) FROM meter_moves WHERE pan = %s) AND pan = %s", (PAN, PAN))
        cursor.execute("EXECUTE moves")
        assert cursor.fetchall() == [("021", False, True), ("031", False, False)]
