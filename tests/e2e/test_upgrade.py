"""A database that version 0.1.0 wrote."""
import hashlib
import subprocess

import psycopg2
import pytest

from api import drn, meter, refused
from postgres import holding, query
from program import BINARY, ROOT, run, wait_until
from service import serve

RELEASED = sorted((ROOT / "db/migrations").glob("*.sql"))[:12]
OLDER_NODE = "?application_name=stsvend%20AE24DCE1"
NOON = "2026-03-02T12:00:00"


@pytest.fixture(params=[6, 7])
def released_database(database, request):
    for migration in RELEASED[:6]:
        query(database, migration.read_text())
    query(database, "TRUNCATE sweep, tid_horizon")
    query(database, (ROOT / "tests/fixtures/v1/database.sql").read_text())
    if request.param == 7:
        query(database, RELEASED[6].read_text() + "; INSERT INTO migrations (version) VALUES (7)")
    return database


def test_released_migrations_never_change():
    text = b"".join(migration.read_bytes() for migration in RELEASED)
    assert hashlib.sha256(text).hexdigest()[:16] == "2458f19559311553"


def test_its_users_results_and_tids_all_hold(folder, released_database):
    ledger = query(released_database, "SELECT * FROM ledger ORDER BY id")
    with serve(folder, released_database) as service:
        assert service.sql("SELECT * FROM ledger ORDER BY id") == ledger
        client, https = service.thrift(), service.https()
        (latest,) = client.fetchTokenResult("reused")
        assert latest.tokenDec == "51334708316658675326"
        assert len(client.fetchTokenResult("with a key change")) == 5
        with refused("ECacheMiss"):
            client.fetchTokenResult("refused")
        for search, count in ("messageId=reused", 2), (f"meter={drn(0)}", 3), ("user=replayer", 1):
            assert len(https.call("GET", f"/v1/ledger?{search}")["entries"]) == count

        assert service.sql("SELECT sgc, krn, ti, amount FROM sales WHERE message_id = 'sale'") == [
            (201457, 1, 1, 100)]

        assert client.credit(time=NOON)[0].tid == latest.tid + 1
        replayed = service.thrift("replayer").credit(meter(drn=drn(2)), time=NOON, message_id="sale")
        assert [token.tokenDec for token in replayed] == ["62142394328783007670"]


def test_its_meters_are_adopted_and_its_tokens_diagnosed(folder, released_database):
    with serve(folder, released_database) as service:
        https = service.https()
        tokens = https.call("GET", "/v1/tokens?messageId=with%20a%20key%20change")["tokens"]
        number = tokens[0]["drn"]
        found = https.call("POST", "/v1/tokens/diagnose", {"drn": number, "tokenDec": tokens[-1]["tokenDec"]})
        assert (found["finding"], found["keyChange"]) == ("sold", tokens[:-1])
        assert https.call("POST", "/v1/meter-adoptions", {})["added"] == 3
        adopted = https.call("GET", f"/v1/meters/{number}")["meterConfig"]
        assert all(adopted[name] == tokens[-1][name] for name in ("sgc", "krn", "ti", "ea", "tct"))


def test_a_migration_gives_way_to_a_backup(released_database):
    with holding(released_database, "SELECT FROM requests"):
        assert "backup" in run("migrate", "--database", released_database, status=1).stderr
    assert "Applied 008" in run("migrate", "--database", released_database).stdout


def test_a_backend_that_an_older_node_left_stuck_does_not_hold_up_a_migration(released_database):
    stuck = "SELECT FROM pg_stat_activity WHERE query ~ '^LOCK' AND query_start < now() - interval '5 s'"
    with holding(released_database + OLDER_NODE, "LOCK requests IN ROW SHARE MODE"):
        wait_until(lambda: query(released_database, stuck))
        assert "Applied 008" in run("migrate", "--database", released_database).stdout


def test_an_older_node_may_save_its_tokens_and_do_nothing_more(released_database):
    run("migrate", "--database", released_database)
    older = released_database + OLDER_NODE
    for statement in "SELECT * FROM kmcs", "SELECT standing_request(1, 'reused')", (
            f"SELECT open_requests({', '.join(['NULL'] * 18)})"):
        with pytest.raises(psycopg2.errors.OperatorIntervention, match="Upgrade this node"):
            query(older, statement)
    for statement in "SELECT counted FROM requests", "SELECT advance_sweep(1)":
        with pytest.raises(psycopg2.ProgrammingError):
            query(older, statement)
    query(older, "INSERT INTO results (request, outcome, id_sm) VALUES (gen_random_uuid(), 'refused', 'x')")


@pytest.mark.parametrize("skew", ["4 minutes", "-10 minutes", "9 years"])
def test_what_a_node_with_a_wrong_clock_sold_is_found_by_its_date(folder, released_database, skew):
    query(released_database, """
        WITH moved AS (SELECT id, first_id_at(at + %s) AS new FROM requests WHERE message_id = 'sale'),
             results AS (UPDATE results SET request = new FROM moved WHERE request = id)
        UPDATE requests q SET id = new FROM moved WHERE q.id = moved.id""", skew)
    with serve(folder, released_database) as service:
        period = "from=2026-12-21T16:33:00Z&until=2026-12-21T16:34:00Z"
        for search, count in (period, 5), (period + "&user=replayer", 1):
            assert len(service.https().call("GET", f"/v1/ledger?{search}")["entries"]) == count


def test_an_interrupted_upgrade_is_finished_by_a_node_that_sells_meanwhile(folder, released_database):
    building = "SELECT FROM pg_stat_progress_create_index WHERE datname = current_database()"
    replaced = "SELECT to_regclass('requests_user_id_id_idx')"
    # An index that is built beside the vends waits for every older snapshot.
    snapshot = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1"
    with holding(released_database, snapshot):
        with subprocess.Popen([BINARY, "migrate", "--database", released_database]) as migration:
            wait_until(lambda: query(released_database, building + " AND command ~ 'CONCURRENTLY'"))
            migration.terminate()
        assert query(released_database, "SELECT max(version) FROM migrations") == [(7,)]
        with serve(folder, released_database) as service:
            wait_until(lambda: service.sql(building))
            assert service.thrift().credit()
            assert service.https().call("GET", "/v1/ledger?user=admin")["entries"]
    with serve(folder, released_database) as service:
        wait_until(lambda: service.sql(replaced) == [(None,)])
        assert service.sql("SELECT FROM pg_index WHERE NOT indisvalid") == []
