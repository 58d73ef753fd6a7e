"""Loading keys and licences into the modules of a running server."""
import concurrent.futures
import contextlib
import datetime
import hashlib
import re
import signal
import socket
import textwrap

import pytest

from api import MANUAL, drn, meter, refused
from manual import run_script, shell_blocks
from postgres import holding
from program import free_port, run, wait_until
from rehearsal import SGC, Kmc, Module, health, held, meter_results, skip_the_minute
from service import dev
from tap import Tap

pytestmark = pytest.mark.usefixtures("harsh_modules")


@pytest.fixture
def module(folder):
    with Module(folder, "module") as running:
        yield running


@pytest.fixture
def server(folder, database, module):
    with dev(folder, "--module", module.link, database=database) as running:
        yield running


@pytest.fixture
def kmc(folder):
    return Kmc(folder).add_key()


def as_forwarded_mail(text):
    wrapped = "\n".join(textwrap.fill(line, 60, break_on_hyphens=False) for line in text.splitlines())
    return f"Hello,\n\nHere it is:\n{textwrap.indent(wrapped, '> > ')}\n\nRegards\n".replace("\n", "\r\n")


def test_the_rehearsal_in_the_manual(folder):
    output = run_script("\n".join(shell_blocks("docs/how-to/key-loading.md")), folder)
    assert re.search(r"1005000 transactions.*Accept +Credit:Electricity 25.0.*UsedError.*with a rollover.*"
                     r"Accept +Credit:Electricity 10.0.*35.0 kWh.*balanced", output, re.S), output


def test_files_may_come_as_forwarded_mail_and_the_audit_trail_says_who(folder, server, module, kmc):
    assert "EAlert.NoKeys" in server.thrift().alerts()
    (folder / "keys.eml").write_text(as_forwarded_mail(kmc.answer(server, module)), "utf-16", newline="")
    assert "To be added" in server.cli("keys", "load", folder / "keys.eml", "--dry-run")
    assert held(server) == []
    server.cli("keys", "load", folder / "keys.eml")
    client = server.thrift()
    assert client.loadTransactionLicense(as_forwarded_mail(kmc.licence(module, 5)))
    assert kmc.results(drn(1), [client.credit(meter(drn=drn(1), sgc=SGC))[0].tokenDec]) == ["Accept"]
    assert client.getStatus()[0].info["TxCounter"] == "1000004"
    entries = server.https().call("GET", "/v1/audit")["entries"][:4]
    assert [(entry["actor"], entry["action"]) for entry in entries] == [
        ("dev", "licence loaded"), ("dev", "keys loaded"), ("dev", "keys requested"), ("dev", "KMC trusted")]


def test_a_wrong_file_is_refused_by_name_and_the_keys_stay(folder, database, server, module, kmc):
    first = kmc.answer(server, module)
    server.cli("keys", "load", "-", stdin=first)
    assert "loads only once" in server.cli("keys", "load", "-", stdin=first, status=1)
    with (Module(folder, "other") as other,
          dev(folder / "2", "--module", other.link, database=database) as elsewhere):
        anothers = kmc.answer(elsewhere, other)
    skip_the_minute(server, module)
    second = kmc.answer(server, module)
    for file, words in [(anothers, "for another module"), (first, "awaits the answer to"),
                        ("Hello", "VKLOAD.RESP"),
                        (second.replace("KEN255", "KEN254"), "damaged"), (second[:-60], "")]:
        assert words in server.cli("keys", "load", "-", stdin=file, status=1)
    assert held(server) == [(SGC, 1)] and server.thrift().credit(meter(sgc=SGC))
    server.cli("keys", "load", "-", stdin=second)


def test_a_wrong_licence_is_refused_by_name(folder, server, module, kmc):
    client = server.thrift()
    licence = kmc.licence(module, 5)
    client.loadTransactionLicense(licence)
    lines = licence.splitlines()
    lines[-3] = lines[-3][::-1]
    for text, code, words in [(licence, "ESm", "loads only once"), ("\n".join(lines), "ESm", "damaged"),
                              (kmc("licence", "--module", 12345678, "--transactions", 5), "ESm",
                               "another module"),
                              ("Dear customer", "EParamRange", "licence")]:
        with refused(code, words):
            client.loadTransactionLicense(text)
    assert client.getStatus()[0].info["TxCounter"] == "1000005"


def test_keys_that_the_file_lacks_go_only_when_confirmed(server, module, kmc):
    kmc.add_key(sgc=600002).load(server, module)
    skip_the_minute(server, module)
    file = kmc.answer(server, module, keys=[f"{SGC}/1"])
    assert re.search("deleted, because the file lacks them:.*600002/1.*--yes",
                     server.cli("keys", "load", "-", stdin=file, status=1), re.S)
    with refused("EParamRange", "600002/1"):
        server.https().call("POST", "/v1/key-loads", file)
    assert held(server) == [(SGC, 1), (600002, 1)]
    server.cli("keys", "load", "-", "--yes", stdin=file)
    assert held(server) == [(SGC, 1)]


def test_no_vend_uses_a_stale_register(server, module, kmc):
    kmc.add_key(sgc=600000).load(server, module, keys=[f"{SGC}/1"])
    skip_the_minute(server, module)
    file = kmc.answer(server, module, keys=["600000/1", f"{SGC}/1"])
    client, tokens = server.thrift(), []
    with concurrent.futures.ThreadPoolExecutor() as threads:
        loading = threads.submit(server.cli, "keys", "load", "-", stdin=file)
        while not loading.done() or len(tokens) < 10:
            tokens.append(client.credit(meter(drn=drn(1), sgc=SGC))[0].tokenDec)
    tokens.append(client.credit(meter(drn=drn(1), sgc=SGC))[0].tokenDec)
    assert "Loaded" in loading.result()
    assert set(kmc.results(drn(1), tokens)) == {"Accept"}


def test_a_sale_that_was_planned_just_before_a_load_waits_for_its_end(folder, database, kmc):
    def let_the_sale_in_after_the_first_key(request, ask):
        if request.startswith("SM?KL"):
            first_commit.close()
            wait_until(lambda: server.sql("SELECT FROM requests"))
        return ask(request)

    for sgc in range(600002, 600006):
        kmc.add_key(sgc=sgc)
    with Module(folder, "module", link="tcp") as module:
        with dev(folder, "--module", module.link, database=database) as server:
            kmc.load(server, module, keys=[f"{SGC}/1"])
            skip_the_minute(server, module)
            file = kmc.answer(server, module)
        with (Tap(module, let_the_sale_in_after_the_first_key) as tap, tap.serial_link() as link,
              dev(folder, "--module", link, database=database) as server,
              concurrent.futures.ThreadPoolExecutor() as threads, contextlib.ExitStack() as first_commit):
            till, operator = server.thrift(), server.https()
            first_commit.enter_context(holding(database, "LOCK used_tids IN SHARE MODE"))
            sale = threads.submit(till.credit, meter(drn=drn(1), sgc=SGC))
            wait_until(lambda: server.sql("SELECT FROM pg_stat_activity WHERE datname = current_database() "
                                          "AND wait_event = 'relation' AND query ~ '^CALL record_requests'"))
            operator.call("POST", "/v1/key-loads", file)
            assert sale.exception() is None
            assert kmc.results(drn(1), [sale.result()[0].tokenDec]) == ["Accept"]
            assert tap.headers().count("SM?VC") == 2  # the first was refused, in the middle of the load


def test_a_load_that_is_cut_short_goes_on_after_a_restart(folder, database, kmc):
    for sgc in range(600002, 600012):
        kmc.add_key(sgc=sgc)

    def kill_at_the_fourth_key(request, ask):
        if tap.headers().count("SM?KL") == 4:
            module.stop(signal.SIGKILL)
        return ask(request)

    with Module(folder, "module", link="tcp") as module:
        with (Tap(module, kill_at_the_fourth_key) as tap,
              dev(folder, "--module", tap.link, database=database) as server):
            file = kmc.answer(server, module)
            assert "The file is stored" in server.cli("keys", "load", "-", stdin=file, status=1)
            server.process.kill()
            server.process.wait()
        module.start()
        with dev(folder, "--module", module.link, database=database) as server:
            wait_until(lambda: server.sql("SELECT 1 FROM audit WHERE action = 'keys loaded'"))
            assert len(held(server)) == 11 and server.thrift().credit(meter(sgc=600011))


def test_limits_are_listed_enforced_and_warned_of(folder, server, module):
    Kmc(folder).add_key("--unit-limit", 250).load(server, module)
    client = server.thrift()
    client.credit(meter(sgc=SGC), 200)
    with refused("ESm", "31 INSUFFICIENT_CREDIT_BALANCE"):
        client.credit(meter(sgc=SGC), 51)
    assert server.cli_json("keys", "list")[0]["keys"][0]["unitsLeft"] == 50
    assert "50 more units" in client.alerts()["EAlert.KeyLimit"]
    with refused("ESm", "44 TID_OUT_OF_WINDOW"):
        client.credit(meter(sgc=SGC), 1, time="2024-01-01T12:00:00")
    assert "--spend-allowance" in server.cli("bench", "--sgc", SGC, status=1)


def test_a_kmc_key_near_its_end_is_warned_of(folder, server, kmc):
    soon = datetime.date.today() + datetime.timedelta(days=10)
    run("kmc", "init", "--dir", folder / "ending", "--name", "ENDING", "--expires", soon)
    for trusted in kmc.folder, folder / "ending":
        server.cli("keys", "trust", trusted / "kmc.pubkey")
    wait_until(lambda: f"KMC ENDING expires at {soon}" in server.cli("status"))
    assert f"KMC {kmc.name}" not in server.cli("status")


def test_a_modules_refusal_gives_back_the_days_limit(folder, server, module):
    Kmc(folder).add_key("--unit-limit", 250).add_key(sgc=600002).load(server, module)
    client = server.thrift(server.add_user("shop", "vend", "--units-per-day", "400"))
    client.credit(meter(sgc=SGC), 200)
    with refused("ESm"):
        client.credit(meter(sgc=SGC), 200)
    assert client.credit(meter(sgc=600002), 200)


def test_keys_and_slots_can_be_deleted(server, module, kmc):
    kmc.add_key(sgc=600002).load(server, module)
    assert "--yes" in server.cli("keys", "delete", f"{SGC}/1", status=1)
    server.cli("keys", "delete", f"{SGC}/1", "--yes")
    with refused("EKeystore.NotFound"):
        server.thrift().credit(meter(sgc=SGC))
    server.cli("keys", "delete-slot", kmc.name, "--yes")
    assert held(server) == []
    server.cli("keys", "distrust", kmc.name)
    assert "No KMC is trusted" in server.cli("keys", "request", status=1)


def test_custodians_enter_a_ditk_that_a_new_meter_holds(folder, database):
    components = "11" * 16, "0F" * 16
    ditk = "1E" * 16
    check_value = hashlib.sha256(bytes.fromhex("01" + ditk)).hexdigest()[:6]
    port = free_port()
    flags = "--firmware", "manufacturing", "--test-keys", "--second-listen", f"127.0.0.1:{port}"
    with (Module(folder, "factory", *flags) as module,
          dev(folder, "--module", module.link, database=database) as server,
          socket.create_connection(("127.0.0.1", port), 30) as keypad,
          concurrent.futures.ThreadPoolExecutor() as threads):
        prompts = keypad.makefile()
        next(line for line in prompts if "connected" in line)
        loading = threads.submit(server.cli, "keys", "ditk", "--check-value", check_value)
        for component in components:
            next(line for line in prompts if "hex digits:" in line)
            keypad.sendall(component.encode() + b"\r\n")
        assert check_value.upper() in loading.result()

        client = server.thrift()
        tokens = [token.tokenDec for token in client.issueDitkChangeTokens(meter(drn=drn(1), **MANUAL))]
        tokens.append(client.issueMseToken(meter(drn=drn(1)), 0, 4400, 0, 0)[0].tokenDec)
        (folder / "ditk").write_text(ditk)
        assert meter_results(folder, drn(1), tokens, "--ditk-file", folder / "ditk")[-2:] == ["Accept"] * 2
        assert health(server) == ["ready"]
        with refused("EService.Disabled", "vending firmware"):
            client.credit()


def test_verify_dates_a_token_by_each_base_date(service):
    config = "--meter", drn(1), "--sgc", 201457
    (token,) = service.cli_json("issue", "credit", "--kwh", 1, "--time", "2026-03-02 12:34", *config)
    assert re.search("1993 +2005-03-02T12:34:00Z\n +2014 +2026-03-02T12:34:00Z\n",
                     service.cli("verify", token["tokenDec"], *config))
    change = service.cli_json("issue", "key-change", "--to-ti", 2, *config)
    assert "BASE DATE" not in service.cli("verify", change[0]["tokenDec"], *config)
