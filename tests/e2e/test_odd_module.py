"""Modules that answer as the specifications allow, and our emulator by default does not."""
import contextlib
import json
import re
import signal

import pytest

from api import drn, meter, refused, to
from program import run, wait_until
from rehearsal import SGC, Kmc, Module, health, held
from service import dev, serve
from tap import Tap, replying

LEGACY = "--firmware", "sts04a", "--test-keys"
LEGACY_METER = {"ea": 7, "sgc": 999001, "krn": 2}


@contextlib.contextmanager
def site(folder, database, *flags, answer=None, kmcs=(), link="", **options):
    """A node whose module has the keys of these KMCs before it starts."""
    with Module(folder, "module", link="tcp") as module:
        for kmc in kmcs:
            kmc.load_directly(module)
        module.restart(*flags)
        with (Tap(module, answer, **options) as tap,
              serve(folder, database, modules=[{"link": tap.link + link}]) as server):
            server.module, server.tap = module, tap
            yield server


def sale(server, kmc, **config):
    """The meter's verdict on the last token of a sale, and how many tokens there were."""
    tokens = server.thrift().credit(meter(drn=drn(1), sgc=SGC, **config))
    return kmc.results(drn(1), [token.tokenDec for token in tokens])[-1], len(tokens)


def test_a_revision_that_the_modules_clock_has_not_reached_costs_no_sale(folder, database):
    kmc = Kmc(folder).add_key()
    kmc("add-key", "--sgc", SGC, "--krn", 2)  # active from now
    with site(folder, database, "--clock-offset", -3600, kmcs=[kmc]) as server:
        assert sale(server, kmc) == ("Accept", 1)
        with refused("ESm", "43 KEY_NOT_YET_ACTIVE"):
            sale(server, kmc, newConfig=to(SGC, 2))
        info = server.thrift().getStatus()[0].info
        assert abs(int(info["smqd.ex.RtcDriftSeconds"]) + 3600) < 30
        assert (info["smqd.WindowSize"], info["port.Uri"]) == ("7", server.tap.link)
        server.module.restart()
        wait_until(lambda: server.thrift().getStatus()[0].info["smqd.ex.RtcDriftSeconds"] == "0")
        assert sale(server, kmc) == ("Accept", 5)


def test_a_newer_key_from_another_kmc_is_passed_over_for_the_best_that_can_be_reached(folder, database):
    ours, theirs = Kmc(folder, "OURS").add_key().add_key(krn=2), Kmc(folder, "THEIRS").add_key(krn=3)
    with site(folder, database, kmcs=[ours, theirs]) as server:
        assert server.thrift().credit(meter(sgc=SGC))[0].newConfig.toKrn == 2
        assert len(server.thrift().credit(meter(sgc=SGC, krn=2))) == 1


@pytest.mark.parametrize("refusal", ["SM!VK43", "SM!VK29", "SM!VK96", "SM!VK01", "GL!ER21"])
def test_a_key_change_that_the_module_refuses_unforeseen_costs_no_sale(folder, database, refusal):
    kmc = Kmc(folder).add_key().add_key(krn=2)
    with site(folder, database, answer=replying({"SM?VK": refusal}), kmcs=[kmc]) as server:
        assert sale(server, kmc) == ("Accept", 1)
        assert len(server.sql("SELECT 1 FROM used_tids")) == 1
        assert server.cli_json("reconcile")["periods"][0]["discrepancy"] == 0


@pytest.mark.parametrize("sound, flawed", [("DKG04", "DKG03"), ("KTC2", "KTC0"), ("00P.*", "24"),
                                           ("00P.*", "49"), ("CLMFFFFFFFF", "CLMB8D1B717")])
def test_a_register_that_cannot_be_used_is_set_aside_listed_and_deleted(folder, database, sound, flawed):
    def spoil(request, ask):
        return re.sub(sound, flawed, ask(request)) if request == "SM?GAN2~" else ask(request)
    kmc = Kmc(folder).add_key().add_key(sgc=600002)
    with site(folder, database, answer=spoil, kmcs=[kmc]) as server:
        assert sale(server, kmc) == ("Accept", 1)
        assert "register 2" in server.thrift().alerts()["EAlert.RegisterSetAside"]
        with refused("EKeystore.NotFound" if flawed.isdigit() else "ESm", "set register 2 aside"):
            server.thrift().credit(meter(sgc=600002))
        assert re.search("Register 2 .*is set aside", server.cli("keys", "list"))
        assert "Register 2 cannot be used" in run("module", "keys", server.tap.link).stderr
        assert "nothing in register 3" in server.cli("keys", "delete", "--register", 3, "--yes", status=1)
        with refused("EParamRange", "register"):
            server.https().call("DELETE", f"/v1/modules/module-1/slots/{kmc.name}?register=")

        server.cli("keys", "delete", "--register", 2, "--yes")
        assert "EAlert.RegisterSetAside" not in server.thrift().alerts()
        assert "SM?KDN2~" in server.tap.heard and held(server) == [(SGC, 1)]


def test_a_register_that_goes_bad_costs_only_its_own_sales_and_comes_back_by_itself(folder, database):
    kmc, replies = Kmc(folder).add_key().add_key(sgc=600002), {}
    with site(folder, database, answer=replying(replies), kmcs=[kmc]) as server:
        replies.update({"SM?GAN2~": "SM!GA49", "SM?VCN2~": "SM!VC49"})
        with refused("ESm", "600002/1"):
            server.thrift().credit(meter(sgc=600002))
        assert sale(server, kmc) == ("Accept", 1) and "module is joining" not in server.flush_log()
        replies.clear()
        wait_until(lambda: len(held(server)) == 2)
        assert server.thrift().credit(meter(sgc=600002))


def test_a_legacy_register_that_cannot_be_read_is_set_aside(folder, database):
    with (Module(folder, "old", *LEGACY, "--unreadable", 10) as module,
          dev(folder, "--module", module.link, database=database) as server):
        assert server.thrift().credit(meter(**LEGACY_METER))
        assert "06" in server.thrift().alerts()["EAlert.RegisterSetAside"]
        server.cli("keys", "delete", "--register", 10, "--yes")
        assert server.cli_json("keys", "list")[0]["setAside"] == [] and len(held(server)) == 3


@pytest.mark.parametrize("flags", [("--without", "SM?CQ=98"), ("--without", "SM?MQ=22"), ("--extra-field",),
                                   ("--without", "SM?CQ", "--without", "SM?MQ=22", "--without", "SM?QD=96")])
def test_odd_answers_to_what_a_sale_can_do_without_stop_no_sale(folder, database, flags):
    kmc = Kmc(folder).add_key()
    with site(folder, database, *flags, kmcs=[kmc]) as server:
        assert sale(server, kmc) == ("Accept", 1)
        assert server.thrift().getStatus()[0].info["ApiType"] == "vending"
        assert "1000004" in server.cli("licence", "load", "-", stdin=kmc.licence(server.module, 5))


def test_the_link_can_say_which_firmware_a_module_has(folder, database):
    kmc = Kmc(folder).add_key()
    with site(folder, database, answer=replying({"SM?MQ": "SM!MQ00HD5D44F~"}), kmcs=[kmc],
              link="&firmware=vending") as server:
        assert sale(server, kmc) == ("Accept", 1) and "SM?MQ" not in server.tap.headers()
    with Module(folder, "factory", "--firmware", "manufacturing") as factory:
        probe = json.loads(run("module", "probe", factory.link, "--json").stdout)
        assert probe["firmware"] == "manufacturing"


def test_lists_in_a_new_order_are_no_change(folder, database):
    kmcs = [Kmc(folder, name).add_key(sgc=sgc).add_key(sgc=sgc, krn=2) for name, sgc in (("A", 1), ("B", 2))]
    with site(folder, database, "--shuffle", "--slow", "SM?GA=300", kmcs=kmcs) as server:
        mark = len(server.tap.heard)
        wait_until(lambda: server.tap.headers(mark).count("SM?GL") == 3)
        assert server.tap.headers(mark).count("SM?GA") <= 3


@pytest.mark.parametrize("clock", ["SM!DQ0020000101000000", "SM!DQ0000000000000000", "SM!DQ97"])
def test_a_legacy_modules_clock_does_not_matter(folder, database, clock):
    with (Module(folder, "old", *LEGACY, link="tcp") as module,
          Tap(module, replying({"SM?DQ": clock})) as tap,
          serve(folder, database, modules=[{"link": tap.link, "registers": [
              {"register": 12, "sgc": 999001, "krn": 2, "base_date": 2014, "active_from": "2020-01-01"}]}])
          as server):
        assert server.thrift().credit(meter(**LEGACY_METER))
        assert "EAlert.ClockDrift" not in server.thrift().alerts()


def test_the_log_of_a_tampered_module_is_read_though_it_refuses_the_echo(folder, database):
    replies = {}
    with site(folder, database, answer=replying(replies)) as server:
        replies["GL?EC"] = "GL!ER57"
        server.module.process.send_signal(signal.SIGUSR1)
        wait_until(lambda: health(server) == ["faulty"])
        assert "Tampering" in run("module", "log", server.tap.link).stdout
        assert "Tampering" in server.https().call("GET", "/v1/modules/module-1/log")["entries"][0]["message"]
        assert "GL?EC was refused with status 57" in run("module", "test", server.tap.link, status=1).stdout


def test_a_serial_server_may_add_nul_after_cr(folder, database):
    kmc = Kmc(folder).add_key()
    with site(folder, database, kmcs=[kmc], after_reply=b"\0") as server:
        mark = len(server.tap.heard)
        assert sale(server, kmc) == ("Accept", 1) and "GL?EC" not in server.tap.headers(mark)


def test_the_trial_sends_only_queries_and_its_report_gives_nothing_away(folder):
    def spoil(request, ask):
        return ask(request).replace("DKG04", "DKG03") if request == "SM?GAN2~" else ask(request)
    kmc = Kmc(folder, "NORTHKMC").add_key("--name", "Hilltown").add_key("--name", "Hilltown", sgc=600002)
    with Module(folder, "module", link="tcp") as module:
        kmc.add_key(sgc=600003).load_directly(module)
        assert "understood every reply" in run("module", "test", module.link).stdout
        probe = json.loads(run("module", "probe", module.link, "--json").stdout)
        keys = json.loads(run("module", "keys", module.link, "--json").stdout)
        module.restart("--unreadable", "3=24", "--without", "SM?CQ=98", "--without", "SM?MQ=22",
                       "--extra-field", "--slow", "SM?QD=200")
        with Tap(module, spoil) as tap:
            text = run("module", "test", tap.link, status=1).stdout
            report = json.loads(run("module", "test", tap.link, "--json", status=1).stdout)
    assert set(tap.headers()) == {"GL?EC", "SM?QI", "SM?DI", "SM?MQ", "SM?CQ", "SM?QD", "SM?QL", "SM?GL",
                                  "SM?KQ", "SM?GA"}
    assert all(words in text for words in ("DKG03", "SM!GA24", "98 PROPRIETARY", "more fields", "firmware="))
    assert report["usable_keys"] == 1
    assert {each["command"]: each["slowest_ms"] for each in report["commands"]}["SM?QD"] >= 200
    private = [probe["module_id"], probe["public_key_id"], "NORTHKMC", "Hilltown", "60000", "127.0.0.1"]
    for secret in private + [key["check_value"] for key in keys]:
        assert secret not in text + json.dumps(report)


def test_the_trial_of_a_legacy_module_and_of_none(folder):
    with Module(folder, "old", *LEGACY) as module:
        assert json.loads(run("module", "test", module.link, "--json").stdout)["usable_keys"] == 4
        module.restart("--unreadable", 10)
        assert "SM!GS06" in run("module", "test", module.link, status=1).stdout
    assert "is absent" in run("module", "test", module.link, status=1).stderr


@pytest.mark.parametrize("flags, words", [
    (("--slow", "SM?KC"), "such as SM?KC=3000"), (("--without", "CQ"), "header"),
    (("--without", "SM?CQ=100"), "1 to 99"), (("--unreadable", "x"), "such as 3=24"),
    (("--tokens-per-second", -1), "0.01 or more"), (("--registers", 2, "--test-keys"), "cannot have only 2"),
    (("--registers", 2, "--firmware", "sts04a"), "always has 999")])
def test_the_emulator_names_a_bad_option(folder, flags, words):
    assert words in run("emulator", "--dir", folder / "m", "--listen", "127.0.0.1:0", *flags, status=1).stderr
