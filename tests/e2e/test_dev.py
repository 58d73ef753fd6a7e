"""`stsvend dev` with its private PostgreSQL, and the client subcommands."""
import re
import shlex
import stat
import subprocess

import psycopg2
import pytest

from postgres import PROGRAMS
from program import run, wait_until
from service import dev

METER = ("--meter", "0000-0000 000", "--sgc", 201457)


def is_down(service):
    try:
        return not service.sql("SELECT 1")
    except psycopg2.OperationalError:
        return True


def test_dev_shows_a_token_and_commands_that_work(folder):
    private = folder / "private"
    private.mkdir(mode=0o700)
    with dev(private) as service:
        assert stat.S_IMODE(service.client_file.stat().st_mode) == 0o600
        output = service.log.read_text()
        assert re.search(r"(\d{4} ){5} Credit:Electricity 50.0 kWh", output)
        commands = re.findall(r"^  \S+stsvend (.*)", output, re.M)
        results = [run(*shlex.split(command)).stdout for command in commands]
        assert ["25.0 kWh" in results[0], "Valid" in results[1], "ready" in results[2]] == [True] * 3
        assert "in use" in run("dev", "--dir", private / "dev", status=1).stderr
        run("user", "list", "--dir", private / "dev")
    assert is_down(service)


def test_a_restart_forgets_nothing_even_after_a_kill(folder):
    tids = []
    for is_killed in False, True, False:
        with dev(folder) as service:
            client = service.thrift()
            tids.append(client.credit(time="2026-03-02T12:00:00", message_id=f"vend-{len(tids)}")[0].tid)
            assert client.fetchTokenResult("vend-0")[0].tid == tids[0]
            if is_killed:
                service.process.kill()
                service.process.wait()
                wait_until(lambda: is_down(service))
    assert tids == [tids[0], tids[0] + 1, tids[0] + 2]


def test_the_folder_of_a_postgresql_that_is_gone_can_be_carried_over(folder):
    with dev(folder) as service:
        token = service.thrift().credit(message_id="kept")[0].tokenDec
        dump = subprocess.check_output([PROGRAMS / "pg_dump", "--clean", "--if-exists", service.database])
    (folder / "dev/postgres/data/PG_VERSION").write_text("12\n")
    said = run("dev", "--dir", folder / "dev", status=1).stderr
    assert "postgresql-12" in said and "A newer PostgreSQL" in said
    (folder / "dev/postgres").rename(folder / "dev/postgres.old")
    with dev(folder) as service:
        subprocess.run([PROGRAMS / "psql", "-q1", "-v", "ON_ERROR_STOP=1", "-f-", service.database],
                       input=dump,
                       check=True)
    with dev(folder) as service:
        assert service.thrift().fetchTokenResult("kept")[0].tokenDec == token


def test_issue_prints_a_receipt_and_the_new_record(service):
    receipt = service.cli("issue", "credit", "--kwh", 10.2, "--meter", "00000000000", "--sgc", 123457)
    assert re.search(r"5\. (\d{4} ){5} Credit:Electricity 10.2 kWh", receipt)
    assert "SGC 123457  KRN 4" in receipt and "rollover" in receipt


@pytest.mark.parametrize("words, description", [
    (("credit", "--subclass", 1, "--amount", 5, "--reserved"), "Credit:Water"),
    (("management", "--subclass", 5, "--amount", 0, "--time", "2026-03-02"), "ClearTamperCondition"),
    (("set-control", "--flag", 6, "--value", 1), "SetControlElement"),
    (("key-change", "--to-ti", "08"), "Set4thSectionDecoderKey"),
])
def test_what_is_issued_can_be_fetched_and_verified(service, words, description):
    tokens = service.cli_json("issue", *words, *METER, "--message-id", description)
    assert service.cli_json("issue", "fetch", description) == tokens
    over_https = service.https().call("GET", f"/v1/tokens?messageId={description}")
    assert over_https["tokens"] == tokens
    digits = re.findall("....", tokens[-1]["tokenDec"])
    assert description in service.cli("verify", *digits, "--meter", "60072700000000000900000211201457011")
    assert "Not valid" in service.cli("verify", "-".join(digits), *METER, "--ti", 2, status=1)


def test_a_refusal_reaches_the_command_line(service):
    message = service.cli("issue", "credit", "--kwh", 1, "--meter", "12345678904", "--sgc", 201457, status=1)
    assert "check digit" in message and "[ESts.DrnOrPan.CheckDigit]" in message
    assert "Any meter" in service.cli("issue", "meter-test", "--control", 1)


def test_status_has_an_entry_with_alerts(service):
    (module,) = service.cli_json("status")
    assert module["info"]["TxCounter"] == "1000000"
    assert {alert["eCode"] for alert in module["alerts"]} == {
        "EAlert.TestKeys", "EAlert.SampleStaTables", "EAlert.ComplianceMode"}


def test_a_client_says_what_is_missing(folder):
    assert "Start `stsvend dev`" in run("status", env={"XDG_STATE_HOME": str(folder)}, status=1).stderr


@pytest.mark.parametrize("mode", [(), ("--reconnect",)])
def test_bench_counts_what_the_ledger_has(service, mode):
    (before,), = service.sql("SELECT count(*) FROM results WHERE outcome = 'issued'")
    result = service.cli_json("bench", "--connections", 4, "--seconds", 30, "--vends", 60, *mode)
    assert service.sql("SELECT count(*) FROM results WHERE outcome = 'issued'") == [(before + 60,)]
    assert (result["vends"], result["errors"], result["failed_verification"]) == (60, 0, 0)
    assert result["verified"] > 0 and 0 < result["p50_ms"] <= result["p99_ms"]
