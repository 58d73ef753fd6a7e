"""Whatever is done to a sealed ledger in SQL, `stsvend ledger verify` names it."""
import base64
import json
import random
import types

import pytest

import independent_seal
from api import meter, refused, to
from counted import counted_node, sell
from postgres import query
from program import run, scratch, wait_until
from sealing import SealKey, await_seal, back_up, copy_sale, restore, size_of, stored_checkpoint

SEED = 62055
OLD_SALES = 600
# For each type, another value. A token's last characters stay digits, which an index needs.
CHANGED = {"text": "'1' || coalesce({0}, '000000000')", "boolean": "{0} IS NOT TRUE", "inet": "'192.0.2.1'",
           "timestamp with time zone": "{0} + interval '1 microsecond'", "outcome": "'withheld'",
           "operation": "'issueMseToken'"}
TABLES = {"requests": "id", "results": "request", "audit": "id"}


@pytest.fixture(scope="module")
def sealed(cluster):
    """A stopped service's database. It sold for two days before it had a key, and a little with one."""
    url = cluster.new_database()
    with scratch() as home:
        key = SealKey(home)
        with counted_node(home, url) as service:
            sell(service.thrift())
        query(url, """
            WITH old AS (SELECT first_id_at(at) AS id, at FROM generate_series(1, %s) AS n,
                                LATERAL (SELECT now() - n * interval '5 minutes' AS at) AS dated),
                 results AS (INSERT INTO results SELECT copy.* FROM old, results r, jsonb_populate_record(
                                 r, jsonb_build_object('request', id, 'at', old.at)) AS copy),
                 sweep AS (UPDATE sweep SET next_id = first_id_at('epoch'))
            INSERT INTO requests
            SELECT copy.* FROM old, requests q, jsonb_populate_record(q, to_jsonb(old)) AS copy""",
              OLD_SALES)
        # Every size of amount, and a key change before some, so that the totals have all their cases.
        query(url, """UPDATE results SET field = hashtext(request::text) & 1048575, subclass = 4,
                          to_meter = CASE WHEN extract(minute FROM at) < 10
                                          THEN '60072700000000000900000211123456011' END
                      WHERE at < now() - interval '1 day'""")
        with counted_node(home, url, seal=key.settings()) as service:
            early = await_seal(service)
            replayer = service.thrift(service.add_user("replayer", "vend,engineer", "--safe-replay", "on"))
            sell(replayer, 2, message_id="again")
            with refused("EKeystore.NotFound"):
                replayer.issueKeyChangeTokens(meter(sgc=555555), to(555556, 1))
            await_seal(service)
            sell(replayer, 2, message_id="again")
            for number in range(8):
                service.add_user(f"shop-{number}")
            wait_until(lambda: service.sql("SELECT sum(sales) FROM sales_totals") == [(3 * OLD_SALES,)])
        query(url, "UPDATE users SET roles = '{audit}' WHERE name = 'shop-1'")  # which no seal covers
        yield types.SimpleNamespace(url=url, key=key, early=early, checkpoint=stored_checkpoint(url))


@pytest.fixture
def copy(cluster, sealed):
    """Gives a fresh copy of that database."""
    def make():
        query(cluster.url(), "DROP DATABASE IF EXISTS tampered")
        query(cluster.url(), f"CREATE DATABASE tampered TEMPLATE {sealed.url.rpartition('/')[2]}")
        return cluster.url("tampered")
    return make


def ids_of(url, table):
    rows = "audit t" if table == "audit" else "ledger t WHERE outcome = 'issued'"
    return [each for each, in query(url, f"SELECT id::text FROM {rows} ORDER BY t.id")]


def columns_of(url, table):
    return query(url, """SELECT attname, format_type(atttypid, NULL) FROM pg_attribute
                         WHERE attrelid = %s::regclass AND attnum > 1 AND NOT attisdropped""", table)


def edit(url, table, column, row):
    name, kind = column
    value = CHANGED.get(kind, "coalesce({0}, 0) + 1").format(name)
    query(url, f"UPDATE {table} SET {name} = {value} WHERE {TABLES[table]} = %s", row)
    return "edited", row


def about_rows(findings):
    return {each for each in findings if each[0] != "totals"}


def test_an_independent_checker_agrees(sealed):
    entries = independent_seal.check_log(sealed.url, sealed.checkpoint, sealed.key.verifier)
    assert {entry.split(b"\t")[0] for entry in entries} == {b"request/1", b"audit/1", b"repeat/1"}
    independent_seal.check_log(sealed.url, sealed.early, sealed.key.verifier)
    (progress,), = query(sealed.url, "SELECT progress FROM seal_head")
    chain = base64.b64encode(independent_seal.entries_of(sealed.url)[1]).decode()
    assert f"ids {chain}" in independent_seal.open_note(progress, sealed.key.verifier)


def test_a_restored_dump_verifies_for_a_user_who_can_only_read(sealed, cluster, folder):
    url = restore(back_up(sealed.url, folder / "dump"), cluster.new_database())
    query(url, """CREATE ROLE seal_reader LOGIN IN ROLE pg_read_all_data;
                  ALTER ROLE seal_reader SET default_transaction_read_only = on;
                  ALTER ROLE seal_reader SET timezone = 'Africa/Nairobi';
                  ALTER ROLE seal_reader SET intervalstyle = 'iso_8601';
                  ALTER ROLE seal_reader SET quote_all_identifiers = on;
                  ALTER ROLE seal_reader SET datestyle = 'German'""")
    for checkpoint in sealed.early, sealed.checkpoint:
        verdict = sealed.key.verify(url.replace("stsvend@", "seal_reader@"), checkpoint)
        assert verdict["ok"] and (verdict["checked"], verdict["waiting"]) == (size_of(sealed.checkpoint), 0)


def test_an_edit_to_any_column_is_named(sealed, copy):
    url = copy()
    sales, audit = iter(ids_of(url, "requests")), iter(ids_of(url, "audit"))
    edits = {edit(url, table, column, next(audit if table == "audit" else sales))
             for table in TABLES for column in columns_of(url, table)}
    assert len(edits) > 50 and about_rows(sealed.key.findings(url, sealed.checkpoint)) == edits


def test_random_edits_deletions_insertions_and_truncations_are_each_found(sealed, copy):
    draw = random.Random(SEED)

    def edit_any(url, table, row):
        return {edit(url, table, draw.choice(columns_of(url, table)), row)}

    def delete(url, table, row):
        query(url, f"DELETE FROM {table} WHERE {TABLES[table]} = %s", row)
        return {("edited" if table == "results" else "deleted", row)}

    def insert(url, table, row):
        age = draw.choice(["0", "3 s", "1 day", "9 years"])
        if table != "audit":
            return {("inserted", copy_sale(url, row, age, draw.choice([age, "-1 year"])))}
        new_id = draw.choice([-1, 1]) * draw.randrange(1000, 10 ** 12)
        query(url, """INSERT INTO audit OVERRIDING SYSTEM VALUE
                      SELECT %s, min(at) - %s::interval, 'a', 'b', 'c', 'd'
                      FROM audit""", new_id, age)
        return {("inserted", str(new_id))}

    def truncate(url, table, row):
        table = "audit" if table == "audit" else "requests"
        gone = query(url, f"DELETE FROM {table} WHERE id >= %s RETURNING id::text", row)
        return {("deleted", each) for each, in gone}

    for trial in range(20):
        url, expected = copy(), set()
        # What a truncation takes would hide other changes.
        changes = draw.choices([edit_any, delete, insert], k=draw.randint(1, 5)) if trial % 4 else [truncate]
        for change in changes:
            table = draw.choice(list(TABLES))
            untouched = [row for row in ids_of(url, table) if row not in {each[1] for each in expected}]
            expected |= change(url, table, draw.choice(untouched))
        found = sealed.key.findings(url, draw.choice([sealed.early, sealed.checkpoint]))
        assert about_rows(found) == expected, f"trial {trial}"


FIRST_BATCH = "WHERE first_index = 0"
DROP_FIRST_SALE = "DELETE FROM requests WHERE id = (SELECT id FROM requests ORDER BY id LIMIT 1);"


@pytest.mark.parametrize("sql, kind", [
    ("UPDATE users SET name = 'another' WHERE name = 'replayer'", "edited"),
    ("UPDATE signers SET id_sm = 'another'", "edited"),
    ("DELETE FROM repeats; UPDATE results SET repeats = NULL", "deleted"),
    ("UPDATE sales_totals SET units = units + 1 WHERE ctid = (SELECT max(ctid) FROM sales_totals)", "totals"),
    ("UPDATE sales_totals SET units = units + round(2::numeric ^ 128)", "totals"),
    ("UPDATE sales_totals SET user_id = 2", "totals"),
    ("DELETE FROM sales_totals WHERE minutes = 180", "totals"),
    ("UPDATE sales_cursor SET next_id = first_id_at(now() - interval '1 day')", "totals"),
    ("INSERT INTO sales_cursor SELECT * FROM sales_cursor", "totals"),
    ("""DO $$ BEGIN EXECUTE 'CREATE OR REPLACE VIEW counted_sales AS '
                            || replace(pg_get_viewdef('counted_sales'), 'q.user_id', '2 AS user_id');
                            END $$""",
     "definition"),
    ("ALTER VIEW ledger RENAME TO old; CREATE TABLE ledger AS SELECT * FROM old", "definition"),
    ("CREATE OR REPLACE FUNCTION arguments_of(q requests) RETURNS text RETURN ''", "definition"),
    ("CREATE SCHEMA stsvend; CREATE VIEW stsvend.ledger AS SELECT * FROM ledger LIMIT 1", "definition"),
    ("ALTER FUNCTION audit_kind STRICT", "definition"),
    ("ALTER TABLE audit ADD kind text DEFAULT 'other'", "definition"),
    ('''CREATE SCHEMA "a""b"; CREATE VIEW "a""b".ledger AS SELECT * FROM ledger LIMIT 0;
        ALTER DATABASE tampered SET search_path = "a""b", public''', "definition"),
    ("ALTER TABLE results ENABLE ROW LEVEL SECURITY", "definition"),
    (f"UPDATE seal_batches SET hashes = overlay(hashes PLACING sha256('') FROM 33) {FIRST_BATCH}", "log"),
    (f"UPDATE seal_batches SET ids = overlay(ids PLACING '\\x00' FROM 1) {FIRST_BATCH}", "log"),
    (f"UPDATE seal_batches SET kind = 4 {FIRST_BATCH}; TRUNCATE requests, sales_totals", "log"),
    (f"DELETE FROM seal_batches {FIRST_BATCH}", "log"),
    ("UPDATE seal_head SET progress = replace(progress, 'due 2', 'due 3')", "log"),
    (DROP_FIRST_SALE + "UPDATE seal_head SET pruned_before = now()", "deleted"),
    ("DELETE FROM seal_batches WHERE first_index = (SELECT max(first_index) FROM seal_batches)", "rollback"),
    ("TRUNCATE seal_head, seal_batches", "rollback"),
], ids=lambda value: value[:40])
def test_what_searches_and_reports_lean_on_is_checked_too(sealed, copy, sql, kind):
    url = copy()
    query(url, sql)
    assert kind in {each[0] for each in sealed.key.findings(url, sealed.checkpoint)}


def test_a_row_dated_after_the_last_node_stopped_is_not_passed_over(sealed, copy):
    url = copy()
    late = copy_sale(url, ids_of(url, "requests")[-1], "-1 minute")
    assert sealed.key.findings(url, sealed.checkpoint) == {("unsealed", late)}


def test_a_period_leaves_out_what_is_far_from_it(sealed, copy):
    url = copy()
    sales = ids_of(url, "requests")
    start, end = (query(url, "SELECT left((at AT TIME ZONE 'UTC')::text, 19) FROM requests WHERE id = %s",
                        sales[place])[0][0] for place in (100, 200))
    period = "--from", start, "--until", end
    query(url, "UPDATE requests SET message_id = 'outside' WHERE id IN %s", (sales[50], sales[250]))
    query(url, "DELETE FROM audit WHERE id = 3")
    verdict = sealed.key.verify(url, sealed.checkpoint, *period)
    assert (verdict["findings"], verdict["checked"]) == ([], 100)
    query(url, "UPDATE requests SET at = now() WHERE id = %s", sales[150])
    query(url, "DELETE FROM requests WHERE id = %s", sales[151])
    slipped = copy_sale(url, sales[152], "0", "-1 year")
    assert about_rows(sealed.key.findings(url, sealed.checkpoint, *period)) == {
        ("edited", sales[150]), ("deleted", sales[151]), ("inserted", slipped)}


def test_one_sale_is_proved_offline(sealed, copy, folder):
    def check(key, *flags, status=0):
        return run("ledger", "check-proof", file, "--key", key.verifier, *flags, status=status)

    url = copy()
    sales = ids_of(url, "requests")
    for sale in sales[0], sales[300], sales[-1]:
        run("ledger", "prove", sale, "--database", url, "--out", file := folder / sale)
        proof = json.loads(file.read_text())
        assert sale.encode() in independent_seal.check_proof(proof, sealed.key.verifier)
        shown = json.loads(check(sealed.key, "--json").stdout)["entry"]
        assert [(shown["token"], shown["tid"], shown["check_value"], shown["user_name"])] == query(
            url, "SELECT token, tid::text, check_value, user_name FROM ledger WHERE id = %s", sale)
    assert "no good signature" in check(SealKey(folder), status=1).stderr
    forged = base64.b64encode(base64.b64decode(proof["entry"]).replace(b"replayer", b"somebody")).decode()
    file.write_text(json.dumps(proof | {"entry": forged}))
    assert "does NOT hold" in check(sealed.key, status=1).stderr
    edit(url, "requests", ("amount", "numeric"), sale)
    refusal = run("ledger", "prove", sale, "--database", url, "--out", folder / "edited", status=1)
    assert "not as it was sealed" in refusal.stderr


def test_saved_files_are_read_and_wrong_ones_refused(sealed, folder):
    def verify(checkpoint, *flags, key=sealed.key.verifier, status=1):
        (folder / "checkpoint").write_bytes(checkpoint)
        done = run("ledger", "verify", "--database", sealed.url, "--checkpoint", folder / "checkpoint",
                   "--key", key, *flags, status=status)
        return done.stdout + done.stderr

    (folder / "key").write_text(sealed.key.verifier + "\r\n", "utf-16")
    windows = (sealed.checkpoint + "\n").replace("\n", "\r\n")
    assert "The ledger verifies." in verify(windows.encode("utf-16"), key=folder / "key", status=0)
    note, secret = sealed.checkpoint.encode(), sealed.key.file.read_text().strip()
    for wrong in b"", windows.encode("ascii", "replace"):
        assert "is no checkpoint" in verify(wrong)
    assert "no good signature" in verify(note.replace(b"\n", b"\n1", 1))
    assert "--from takes a time" in verify(note, "--from", "yesterday")
    assert "is a secret" in (refusal := verify(note, key=sealed.key.file)) and secret[-40:] not in refusal
    again = run("ledger", "keygen", "--name", "a", "--out", sealed.key.file, status=1)
    assert "there already" in again.stderr
    assert sealed.key.file.read_text().strip() == secret and sealed.key.file.stat().st_mode & 0o777 == 0o600
