"""db/procedures/ is the one home of every procedure and view, and can change while nodes sell."""
import concurrent.futures
import re
import threading

import pytest

import schema
from api import METER, code_of, drn, meter
from postgres import query
from program import ROOT, run, wait_until
from service import serve

PROCEDURES = "".join(file.read_text() for file in sorted((ROOT / "db/procedures").glob("*.sql")))
DEFINITION = r"(?m)^CREATE (?:OR REPLACE )?(?:FUNCTION|PROCEDURE|VIEW|TRIGGER) (\w+)"


def test_the_schema_file_is_current(database):
    if query(database, "SHOW server_version_num")[0][0][:2] != "15":
        pytest.skip("each version of pg_dump words it differently")
    run("migrate", "--database", database)
    assert schema.dump(database) == schema.FILE.read_text(), "run scripts/schema"


def test_a_changed_schema_has_a_new_version():
    assert schema.MIGRATIONS[-1].read_text().endswith(schema.stamp_of(schema.FILE.read_text()))


def test_every_definition_is_there_once_and_in_no_later_migration():
    in_schema = re.findall(DEFINITION, schema.FILE.read_text())
    assert sorted(re.findall(DEFINITION, PROCEDURES)) == sorted(in_schema)
    assert [file.name for file in schema.MIGRATIONS[12:] if re.search(DEFINITION, file.read_text())] == []


def test_a_running_node_is_not_disturbed_by_a_new_field(folder, database):
    later = PROCEDURES
    for last in "the meter may have it once\n", "is_batch       boolean\n", "END AS repeats\n":
        assert later.count(last) == 1
        later = later.replace(last, last + (", q.till" if "repeats" in last else ", till text") + "\n")
    later = "ALTER TABLE requests ADD till text; LOCK results;" + later
    sold, is_over = [], threading.Event()
    with serve(folder, database) as service, concurrent.futures.ThreadPoolExecutor(4) as threads:
        service.add_user("till", "vend", "--safe-replay", "on", "--units-per-day", 10**9)

        def sell(serial):
            client = service.thrift("till")
            while not is_over.is_set():
                message_id = f"{serial} {len(sold)}"
                tokens = client.credit(meter(drn=drn(serial)), message_id=message_id)
                assert client.fetchTokenResult(message_id) == tokens
                sold.append(tokens)

        tills = [threads.submit(sell, serial) for serial in range(4)]

        def await_more_sales():
            enough = len(sold) + 40
            wait_until(lambda: len(sold) > enough or any(till.done() for till in tills))

        try:
            await_more_sales()
            # As the migrator does, it gives way to a sale that has a lock which it needs.
            query(database, f"""DO $$ BEGIN SET LOCAL lock_timeout = '100ms'; LOOP BEGIN
                                EXECUTE $later${later.replace('$$', '$body$')}$later$; RETURN;
                                EXCEPTION WHEN lock_not_available THEN NULL; END; END LOOP; END $$""")
            await_more_sales()
        finally:
            is_over.set()
        for till in tills:
            till.result()


@pytest.mark.parametrize("route, fields, line", [
    ("credit", {"meterConfig": METER, "subclass": 1, "transferAmount": 12.5},
     "drn=00000000000 ea=11 tct=2 sgc=201457 krn=1 ti=1 ken=255 subclass=1 transferAmount=12.5"),
    ("credit", {"meterConfig": METER | {"drn": "00x", "doe": "2912", "allowKrnUpdate": False,
                                        "allowKenUpdate": False, "allow3Kct": True,
                                        "newConfig": {"toSgc": 1, "toKrn": 2, "toTi": 3}},
                "subclass": 4, "transferAmount": 1e25, "tokenTime": 5, "flags": 1},
     "drn='00x' ea=11 tct=2 sgc=201457 krn=1 ti=1 ken=255 doe=2912 allowKrnUpdate=false allowKenUpdate=false "
     "allow3Kct=true toSgc=1 toKrn=2 toTi=3 subclass=4 transferAmount=1e+25 tokenTime=5 flags=1"),
    ("set-control", {"drn": drn(1), "isFlag": False, "index": 6, "value": 1, "tokenTime": 5, "flags": 4},
     f"drn={drn(1)} isFlag=false index=6 value=1 flags=4"),
    ("key-change", {"drn": drn(1), "newConfig": {"toTi": 2}}, f"drn={drn(1)} toTi=2"),
    ("ditk-change", {"meterConfig": METER | {"drn": "0100000000008"}},
     "drn=0100000000008 ea=11 tct=2 sgc=201457 krn=1 ti=1 ken=255"),
    ("meter-test", {"subclass": 0, "control": 1}, "subclass=0 control=1 mfrcode=0"),
])
def test_a_call_has_the_same_line_in_every_release(service, route, fields, line):
    code_of(service.https().call, "POST", f"/v1/tokens/{route}", fields | {"messageId": line[-200:]})
    assert service.sql("SELECT arguments FROM ledger WHERE message_id = %s", line[-200:]) == [(line,)]
