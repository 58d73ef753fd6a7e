"""Nodes that seal: together, through a restore, with a new key, and while they prune."""
import contextlib

import psycopg2

import independent_seal
from api import Https, refused
from counted import counted_node, sell
from manual import run_script, shell_blocks
from postgres import query
from program import run, wait_until
from sealing import SealKey, await_seal, back_up, copy_sale, restore, size_of, stored_checkpoint
from service import serve, write_settings
from test_upgrade import released_database  # noqa: F401


def await_alerts(service, *codes):
    https = service.https()
    wait_until(lambda: codes == tuple(alert["eCode"] for alert in https.call("GET", "/v1/status")["alerts"]
                                      if "Seal" in alert["eCode"]))


def actions(verdict):
    assert verdict["findings"] == []
    return [event["action"] for event in verdict["events"]]


def latest_sale(service):
    return service.sql("SELECT id::text FROM requests ORDER BY id DESC LIMIT 1")[0][0]


def logged_checkpoints(service):
    return {"{log}\n{size}\n{root}\n\n\u2014 {key} {signature}\n".format(**line)
            for line in service.events() if "signature" in line}


def test_two_nodes_seal_each_row_once_however_late_it_commits(folder, database):
    key = SealKey(folder)
    seal = key.settings()
    with serve(folder / "a", database, seal=seal) as a, serve(folder / "b", database, seal=seal) as b:
        clients = a.thrift(), b.thrift()
        clients[0].credit(message_id="a tab\t, a \\ and a \u00e9")
        first = await_seal(a)
        with contextlib.closing(psycopg2.connect(database, application_name="stsvend")) as slow:
            slow.cursor().execute("""
                INSERT INTO audit (actor, action, subject, detail) VALUES ('slow', 'slow', '', E'a\\nb');
                INSERT INTO requests (id, user_id, is_counted, is_currency, message_id, node, operation)
                VALUES (first_id_at(now() - interval '40 s'), 1, false, false, 'slow', '', 'issueMseToken');
                INSERT INTO results (request, outcome)
                VALUES (first_id_at(now() - interval '40 s'), 'refused')""")
            a.cli("bench", "--vends", 1500, "--connections", 8)
            b.add_user("later")
            clients[1].credit()
            await_seal(b)
            slow.commit()
        checkpoint = await_seal(a)
        entries = independent_seal.check_log(database, checkpoint, key.verifier)
        assert len(set(entries)) == len(entries) and sum(b"\tslow\t" in entry for entry in entries) == 2
        assert actions(key.verify(database, first)) == []
        await_alerts(a)
        wait_until(lambda: {first, checkpoint} <= logged_checkpoints(a))
        secret = key.file.read_text().strip()[-40:]
        assert secret.encode() not in a.log.read_bytes() + back_up(database, folder / "dump").read_bytes()

        # A node does not lend its seal to what is backdated.
        sale = latest_sale(a)
        slipped = {copy_sale(database, sale, "1 hour"), copy_sale(database, sale, "1 hour", "0")}
        slipped |= {a.sql("""INSERT INTO audit (at, actor, action, subject, detail)
                             VALUES (now() - interval '1 day', '', '', '', '') RETURNING id::text""")[0][0]}
    assert key.findings(database, checkpoint) == {("inserted", each) for each in slipped}


def test_a_restore_stops_the_seal_but_not_the_sales_until_it_is_acknowledged(folder, cluster, database):
    key = SealKey(folder)
    seal = key.settings(checkpoint_file="checkpoint")
    with counted_node(folder, database, seal=seal) as service:
        sell(service.thrift())
        before = await_seal(service)
        dump = back_up(database, folder / "dump")
        for serial in range(2, 9):
            sell(service.thrift(), serial)
    lost = (folder / "checkpoint").read_text()
    assert size_of(lost) >= size_of(before) + 7

    forked = restore(dump, cluster.new_database())
    assert key.findings(forked, lost) == {("rollback", None)}
    with serve(folder / "unaware", forked, seal=key.settings()) as unaware:
        unaware.cli("bench", "--vends", 40)
    assert size_of(stored_checkpoint(forked)) > size_of(lost)
    assert key.findings(forked, lost) == {("rollback", None)}

    for restored in restore(dump, cluster.new_database()), forked:
        (folder / "checkpoint").write_text(lost)
        with counted_node(folder, restored, seal=seal) as service:
            await_alerts(service, "EAlert.SealBroken")
            stood_at = stored_checkpoint(restored)
            sell(service.thrift(), 20)
            assert Https(service.settings).send("GET", "/v1/checkpoint")[2] == lost

            def acknowledge(checkpoint):
                return run("ledger", "acknowledge", "--config", folder / "serve.yaml", "--checkpoint", "-",
                           "--reason", "a disk failed", stdin=checkpoint).stdout
            assert "nothing to acknowledge" in acknowledge(before) and stored_checkpoint(restored) == stood_at
            acknowledge(lost)
            await_alerts(service)
            assert service.sql("SELECT FROM audit WHERE action ~ 'restore' AND detail ~ 'a disk failed'")
        assert actions(verdict := key.verify(restored, lost)) == ["restore acknowledged"]
        assert verdict["checkpointLost"]
        assert actions(verdict := key.verify(restored, before)) and not verdict["checkpointLost"]
        independent_seal.check_log(restored, (folder / "checkpoint").read_text(), key.verifier)


def test_a_running_node_notices_a_log_that_is_cut_short(folder, database):
    key = SealKey(folder)
    with serve(folder, database, seal=key.settings()) as service:
        await_seal(service)
        service.sql("TRUNCATE seal_head, seal_batches")
        await_alerts(service, "EAlert.SealBroken")
        assert service.thrift().credit()
    assert query(database, "SELECT FROM seal_head") == []


def test_a_node_does_not_sign_on_top_of_a_strangers_key(folder, database):
    key, stranger = SealKey(folder), SealKey(folder, file="stranger.key")
    with serve(folder, database, seal=key.settings()) as service:
        checkpoint = await_seal(service)
        with serve(folder / "stranger", database, seal=stranger.settings()):
            await_alerts(service, "EAlert.SealBroken")
    assert key.findings(database, checkpoint) == {("signature", None)}
    # A node that starts with no memory cannot tell that key from an earlier one. The auditor can.
    with serve(folder, database, seal=key.settings()) as service:
        await_seal(service)
    assert key.findings(database, checkpoint) == {("signature", None)}


def test_holding_the_sweep_back_gets_no_old_sale_sealed_and_no_entry_hides_another(folder, database):
    key = SealKey(folder)
    run("migrate", "--database", database)
    query(database, """CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
                       CREATE TRIGGER hold BEFORE UPDATE ON sweep FOR EACH ROW EXECUTE FUNCTION hold();
                       DELETE FROM sweep; INSERT INTO sweep VALUES (first_id_at('epoch'))""")
    with serve(folder, database, seal=key.settings()) as service:
        service.thrift().credit()
        checkpoint = await_seal(service)
        slipped = copy_sale(database, latest_sale(service), "1 day")
        service.sql("""INSERT INTO audit (actor, action, subject, detail, intent)
                       SELECT actor, 'signed in', subject, '', id FROM audit WHERE action = 'user added'""")
        assert "user added" in service.cli("audit")
    assert key.findings(database, checkpoint) == {("inserted", slipped)}


def test_an_earlier_release_s_ledger_is_sealed_and_the_key_replaced(folder, released_database):  # noqa: F811
    old, new = SealKey(folder), SealKey(folder, "example.com/next", "next.key")
    with serve(folder, released_database, seal=old.settings()) as service:
        first = await_seal(service)
    entries = independent_seal.check_log(released_database, first, old.verifier)
    assert any(b"51334708316658675326" in entry or b"\treused\t" in entry for entry in entries)
    assert actions(old.verify(released_database, first)) == []
    with serve(folder, released_database, seal=new.settings()) as service:
        service.thrift().credit()
        second = await_seal(service)
    assert independent_seal.open_note(second, new.verifier)[0] == "example.com/ledger"
    assert actions(new.verify(released_database, second)) == ["seal key replaced"]
    assert old.findings(released_database, first) == {("signature", None)}
    assert old.verify(released_database, first, "--key", new.verifier)["ok"]


def test_only_what_verifies_is_pruned_and_its_totals_stay_sealed(folder, database):
    def count():
        return query(database, "SELECT count(*) FROM requests")[0][0]

    key = SealKey(folder)
    with serve(folder, database) as service:
        service.thrift().credit()
        sale = latest_sale(service)
    _, old, kept = (copy_sale(database, sale, f"{days} days") for days in (60, 40, 20))
    query(database, "UPDATE sweep SET next_id = first_id_at('epoch')")
    with serve(folder, database, retention={"ledger_days": 50}):
        wait_until(lambda: count() == 3)
    with serve(folder, database, seal=key.settings()) as service:
        checkpoint = await_seal(service)
    assert actions(key.verify(database, checkpoint)) == ["ledger pruned"]

    query(database, "UPDATE requests SET amount = amount + 1 WHERE id = %s", old)
    with serve(folder, database, seal=key.settings(), retention={"ledger_days": 30}) as service:
        await_alerts(service, "EAlert.SealBroken")
    assert count() == 3
    query(database, "UPDATE requests SET amount = amount - 1 WHERE id = %s", old)
    with serve(folder, database, seal=key.settings(), retention={"ledger_days": 30}):
        wait_until(lambda: count() == 2)
    assert actions(verdict := key.verify(database, checkpoint)) == ["ledger pruned"] * 2
    assert verdict["pruned"] == 1

    query(database, "UPDATE users SET name = 'another'")
    assert ("totals", None) in key.findings(database, checkpoint)
    query(database, "UPDATE users SET name = 'admin'")
    query(database, "UPDATE sales_totals SET purpose = 'grant' WHERE starts < now() - interval '35 days'")
    assert key.findings(database, checkpoint) == {("totals", None)}
    query(database, "UPDATE sales_totals SET purpose = 'sale'")
    query(database, "UPDATE sales_totals SET units = 1 WHERE starts < now() - interval '35 days'")
    assert key.findings(database, checkpoint) == {("totals", None)}
    query(database, "DELETE FROM requests WHERE id = %s", kept)
    assert ("deleted", kept) in key.findings(database, checkpoint)


def test_without_a_key_there_is_no_checkpoint_and_a_wrong_key_is_refused(folder, database):
    with serve(folder, database) as service, refused("EService.Disabled", "seal"):
        service.https().call("GET", "/v1/checkpoint")
    settings = write_settings(folder, database, seal={"key": SealKey(folder).verifier})
    assert "seal.key cannot be used" in run("serve", "--config", settings, status=1).stderr
    secret = (folder / "seal.key").read_text().strip()
    for place in "file", "env":
        settings = write_settings(folder, database, seal={"key": {place: secret}})
        assert "PRIVATE" not in run("serve", "--config", settings, status=1).stderr


def test_dev_seals_and_the_auditors_page_works_on_it(service, folder):
    await_seal(service)
    home = service.client_file.parent
    output = run_script("\n".join(shell_blocks("docs/how-to/auditing.md")), folder, {
        "URL": service.database, "KEY": (home / "seal.pub").read_text().strip(),
        "NODE": f"https://127.0.0.1:{service.settings['http_port']}",
        "CURL_CA_BUNDLE": service.settings["ca_file"],
        "ID": latest_sale(service)})
    assert "The ledger verifies." in output and "The proof holds" in output
