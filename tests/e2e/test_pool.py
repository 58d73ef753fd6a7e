"""Several modules on real links, which fail and come back."""
import collections
import concurrent.futures
import contextlib
import shutil
import signal
import threading

import pytest

from api import MANUAL, ApiException, drn, meter, refused, to
from program import wait_until
from rehearsal import SGC, Kmc, Module, await_later_clock, health, meter_results
from relay import Relay
from service import dev, serve

pytestmark = pytest.mark.usefixtures("harsh_modules")


@contextlib.contextmanager
def server_of(folder, database, *modules):
    with contextlib.ExitStack() as running:
        for module in modules:
            running.enter_context(module)
        flags = [word for module in modules for word in ("--module", module.link)]
        yield running.enter_context(dev(folder, *flags, database=database))


@contextlib.contextmanager
def load_on(server, **config):
    """Six clients vend, each to its own meter, until the block ends. Yields the tokens by meter."""
    tokens, ended = collections.defaultdict(list), threading.Event()

    def vend(number):
        client = server.thrift()
        while not ended.is_set():
            tokens[number] += client.credit(meter(drn=number, **config))

    with concurrent.futures.ThreadPoolExecutor(6) as threads:
        clients = [threads.submit(vend, drn(serial)) for serial in range(1, 7)]
        try:
            yield tokens
        finally:
            ended.set()
    for client in clients:
        client.result()


def await_vends(server, module, count=10):
    """Waits until this module has issued that many more."""
    serial = server.thrift().getStatus()[module].info["ModuleId"]

    def issued():
        return len(server.sql("SELECT 1 FROM results WHERE module = %s AND outcome = 'issued'", serial))
    wanted = issued() + count
    wait_until(lambda: issued() >= wanted)


def makers(tokens):
    return {token.idSm for token in tokens}


def test_the_server_starts_without_its_module_and_takes_it_when_it_comes(folder, database):
    module = Module(folder, "late", "--test-keys")
    with dev(folder, "--module", module.link, database=database) as server:
        client = server.thrift()
        assert "module is absent" in server.flush_log() and "EAlert.ModuleAbsent" in client.alerts()
        assert server.https().send("GET", "/readyz")[0] == 503
        with refused("ESm", "module-1 is absent"):
            client.credit()
        with module:
            wait_until(lambda: health(server) == ["ready"])
            assert client.credit()


@pytest.mark.parametrize("link, fault", [("serial", signal.SIGKILL), ("tcp", signal.SIGKILL),
                                         ("serial", signal.SIGSTOP), ("serial", signal.SIGUSR1)])
def test_no_request_fails_when_one_of_two_modules_does(folder, database, link, fault):
    kmc = Kmc(folder).add_key()
    modules = [Module(folder, name, "--baud", 115200, link=link, timeout_ms=1000) for name in ("a", "b")]
    with server_of(folder, database, *modules) as server:
        for number, module in enumerate(modules, 1):
            kmc.load(server, module, f"module-{number}")
        with load_on(server, sgc=SGC) as tokens:
            await_vends(server, 0)
            modules[0].process.send_signal(fault)
            wait_until(lambda: health(server)[0] == ("faulty" if fault == signal.SIGUSR1 else "absent"))
            await_vends(server, 1)
            if fault != signal.SIGUSR1:
                modules[0].restart()
                await_vends(server, 0)
        for number, issued in tokens.items():
            assert set(kmc.results(number, [token.tokenDec for token in issued])) == {"Accept"}
        assert server.sql("SELECT DISTINCT outcome FROM results") == [("issued",)]
        if fault != signal.SIGKILL:  # a killed emulator loses its reserve of transactions
            assert server.cli("reconcile").count("balanced") == 2


def test_a_reply_that_comes_late_is_recorded_as_unknown_and_goes_to_no_one(folder, database):
    kmc, module = Kmc(folder).add_key(), Module(folder, "only", timeout_ms=2000)
    with server_of(folder, database, module) as server:
        kmc.load(server, module)
        client = server.thrift()
        # A health check may get to the frozen module first.
        while not server.sql("SELECT 1 FROM results WHERE outcome = 'unknown'"):
            wait_until(lambda: health(server) == ["ready"])
            module.freeze()
            with refused("ESm"):
                client.credit(meter(drn=drn(1), sgc=SGC), message_id="late")
            module.process.send_signal(signal.SIGCONT)
        wait_until(lambda: health(server) == ["ready"])
        assert kmc.results(drn(2), [client.credit(meter(drn=drn(2), sgc=SGC))[0].tokenDec]) == ["Accept"]
        with refused("ECacheMiss"):
            client.fetchTokenResult("late")
        (period,) = server.cli_json("reconcile")["periods"]
        assert (period["used"], period["charged"], period["unknown"]) == (2, 1, 1)
        assert period["unknownOutcomes"][0]["messageId"] == "late"


def test_reconcile_finds_a_charge_that_the_ledger_lacks(folder, database):
    kmc, module = Kmc(folder).add_key(), Module(folder, "shared", link="tcp")
    with server_of(folder, database, module) as server:
        kmc.load(server, module)
        server.thrift().credit(meter(sgc=SGC))
        server.cli("licence", "load", "-", stdin=kmc.licence(module, 10))
        with dev(folder / "rogue", "--module", module.link) as rogue:
            rogue.thrift().credit(meter(sgc=SGC))
        report = server.cli("reconcile", status=1)
        assert report.count("balanced") == 1 and "1 not in the ledger" in report


def test_a_request_goes_to_a_module_that_has_the_key_and_limit_left(folder, database):
    kmc = Kmc(folder).add_key("--unit-limit", 300).add_key(sgc=600002)
    modules = Module(folder, "a"), Module(folder, "b")
    with server_of(folder, database, *modules) as server:
        kmc.load(server, modules[0], "module-1", [f"{SGC}/1"])
        kmc.load(server, modules[1], "module-2")
        client = server.thrift()
        second = client.getStatus()[1].info["smqi.IdSm"]
        assert makers(client.credit(meter(sgc=600002))[0] for _ in range(5)) == {second}
        assert len(makers(client.credit(meter(sgc=SGC))[0] for _ in range(6))) == 2
        with refused("ESm", "31 INSUFFICIENT_CREDIT_BALANCE"):
            client.credit(meter(sgc=SGC))


def test_a_key_on_which_modules_disagree_is_not_used(folder, database):
    modules = Module(folder, "a"), Module(folder, "b")
    with server_of(folder, database, *modules) as server:
        Kmc(folder, "ONE").add_key().load(server, modules[0], "module-1")
        Kmc(folder, "TWO").add_key().load(server, modules[1], "module-2")
        client = server.thrift()
        assert "EAlert.KeyConflict" in client.alerts(0) and "EAlert.KeyConflict" in client.alerts(1)
        with refused("ESm", "disagree"):
            client.credit(meter(sgc=SGC))
        server.cli("keys", "delete", f"{SGC}/1", "--module", "module-2", "--yes")
        assert client.credit(meter(sgc=SGC))


def test_a_swapped_module_is_noticed(folder, database):
    module = Module(folder, "slot", "--test-keys")
    with server_of(folder, database, module) as server:
        client = server.thrift()
        before = client.credit()[0].idSm
        module.stop()
        shutil.rmtree(module.folder)
        module.start()
        wait_until(lambda: "swapped or reset" in server.log.read_text())
        assert client.credit()[0].idSm != before


def test_keys_that_another_host_moves_never_make_a_wrong_token(folder, database):
    kmc, module = Kmc(folder).add_key().add_key(sgc=600000), Module(folder, "shared", link="tcp")
    with module, dev(folder / "loader", "--module", module.link, database=database) as loader:
        kmc.load(loader, module, keys=[f"{SGC}/1"])
        module.restart("--clock-offset", 61)
        with dev(folder, "--module", module.link, database=database) as server:
            await_later_clock(loader)
            file = kmc.answer(loader, module, keys=["600000/1", f"{SGC}/1"])
            wait_until(lambda: server.cli_json("keys", "list")[0]["slots"][0]["state"] == "pending")
            loader.cli("keys", "load", "-", stdin=file)
            (token,) = server.thrift().credit(meter(drn=drn(1), sgc=SGC))
            assert kmc.results(drn(1), [token.tokenDec]) == ["Accept"]
            assert server.cli_json("reconcile")["periods"][0]["discrepancy"] == 0


def test_vends_go_on_while_another_module_loads_keys(folder, database):
    kmc = Kmc(folder).add_key()
    with (Module(folder, "loading", "--test-keys", link="tcp") as loading,
          Module(folder, "free", "--test-keys") as free,
          Relay(loading.port) as relay,
          dev(folder, "--module", f"tcp://127.0.0.1:{relay.port}?timeout_ms=60000", "--module", free.link,
              database=database) as server,
          concurrent.futures.ThreadPoolExecutor() as threads):
        client, file = server.thrift(), kmc.answer(server, loading)
        second = client.getStatus()[1].info["smqi.IdSm"]
        relay.trap(r"SM\?KL", "hold_request")
        load = threads.submit(server.cli, "keys", "load", "-", stdin=file)
        wait_until(relay.has_sprung)
        assert makers(client.credit()[0] for _ in range(20)) == {second}
        assert not load.done()
        relay.mend()
        assert "Loaded" in load.result() and client.credit(meter(sgc=SGC))


def test_a_full_queue_refuses_and_uses_no_tid(folder, database):
    with (Module(folder, "slow", "--test-keys", timeout_ms=30_000) as module,
          serve(folder, database, modules=[{"link": module.link}], limits={"module_queue": 2}) as server):
        def vend(client):
            try:
                return client.credit() and "issued"
            except ApiException as error:
                return error.eCode
        clients = [server.thrift() for _ in range(12)]
        with concurrent.futures.ThreadPoolExecutor(12) as threads:
            module.freeze()  # so that the queue fills however slowly they come
            vends = [threads.submit(vend, client) for client in clients]
            wait_until(lambda: any(each.done() for each in vends))
            module.process.send_signal(signal.SIGCONT)
        codes = [each.result() for each in vends]
        assert set(codes) == {"issued", "EService"}
        assert len(server.sql("SELECT 1 FROM used_tids")) == codes.count("issued")


def test_what_a_legacy_module_cannot_do_goes_to_another_or_is_refused_by_name(folder, database):
    legacy = Module(folder, "old", "--firmware", "sts04a", "--test-keys")
    modern = Module(folder, "new", "--test-keys")
    config = meter(drn=drn(1), ea=7, sgc=999001, krn=2)
    with legacy, dev(folder, "--module", legacy.link, "--module", modern.link, database=database) as server:
        with modern:
            wait_until(lambda: health(server) == ["ready", "ready"])
            client = server.thrift()
            assert "EAlert.KeyConflict" not in client.alerts()
            hard = [lambda: client.credit(config, subclass=4), lambda: client.credit(meter(ea=7, sgc=999001)),
                    lambda: client.issueKeyChangeTokens(meter(ea=7, sgc=999001, krn=2, allow3Kct=True),
                                                        to(999001, 2))]
            assert makers(call()[0] for call in hard) == {client.getStatus()[1].info["smqi.IdSm"]}
        wait_until(lambda: health(server) == ["ready", "absent"])
        for call, words in zip(hard, ("currency", "rollover", "three-token")):
            with refused("ESm", "STS04A", words):
                call()
        tokens = client.credit(meter(drn=drn(1), ea=7, sgc=999001, krn=2, newConfig=to(999001, 2, ti=5),
                                     **MANUAL))
        results = meter_results(folder, drn(1), [token.tokenDec for token in tokens], "--ea", 7, "--sgc",
                                999001, "--krn", 2)
        assert results[1:] == ["Accept", "Accept"]


def test_dev_runs_the_legacy_firmware_in_process(folder, database):
    with dev(folder, "--module", "emulator:?api=sts04a", database=database) as server:
        client, config = server.thrift(), meter(ea=7, sgc=999001, krn=2)
        (token,) = client.credit(config)
        assert client.verifyToken(config, token.tokenDec).token == token
