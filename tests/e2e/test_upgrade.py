"""A database that an earlier release wrote."""
import hashlib

import psycopg2
import pytest

from api import drn, meter, refused
from postgres import holding, query
from program import ROOT, run
from service import serve

RELEASED = sorted((ROOT / "db/migrations").glob("*.sql"))[:6]
NOON = "2026-03-02T12:00:00"


@pytest.fixture
def released_database(database):
    for migration in RELEASED:
        query(database, migration.read_text())
    query(database, "TRUNCATE sweep, tid_horizon")
    query(database, (ROOT / "tests/fixtures/v1/database.sql").read_text())
    return database


def test_released_migrations_never_change():
    text = b"".join(migration.read_bytes() for migration in RELEASED)
    assert hashlib.sha256(text).hexdigest()[:16] == "179fef8520f36808"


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

        assert client.credit(time=NOON)[0].tid == latest.tid + 1
        replayed = service.thrift("replayer").credit(meter(drn=drn(2)), time=NOON, message_id="sale")
        assert [token.tokenDec for token in replayed] == ["62142394328783007670"]


def test_a_migration_gives_way_to_a_backup(released_database):
    with holding(released_database, "SELECT FROM requests"):
        assert "backup" in run("migrate", "--database", released_database, status=1).stderr
    assert "Applied 007" in run("migrate", "--database", released_database).stdout


def test_an_older_node_still_fetches_but_reports_no_miss(released_database):
    run("migrate", "--database", released_database)
    assert query(released_database, "SELECT find_or_rule_out(1, 'reused')") != [(None,)]
    with pytest.raises(psycopg2.errors.OperatorIntervention):
        query(released_database, "SELECT find_or_rule_out(1, 'never sent')")
