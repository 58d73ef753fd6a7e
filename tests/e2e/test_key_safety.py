"""No load, deletion or fault loses a key unseen. The node is `serve`, and the keys are counted ones."""
import concurrent.futures
import hashlib
import re

import pytest

from api import drn, meter, refused
from bare_module import crc16
from program import wait_until
from rehearsal import SGC, Kmc, Module, held, skip_the_minute
from relay import Relay
from service import serve
from tap import Tap, refusing

IN_USE = [(600005, 1), (600006, 1), (600007, 1)]


@pytest.fixture
def module(folder):
    with Module(folder, "module", "--registers", 4, link="tcp") as running:
        yield running


@pytest.fixture
def tap(module):
    with Tap(module) as running:
        yield running


@pytest.fixture
def server(folder, database, tap):
    with serve(folder, database, modules=[{"link": tap.link}]) as running:
        yield running


@pytest.fixture
def kmc(folder, server, module):
    """Has seven keys, of which the module holds the last three."""
    centre = Kmc(folder)
    for sgc in range(600001, 600008):
        centre.add_key(sgc=sgc)
    centre.load(server, module, keys=names(IN_USE))
    skip_the_minute(server, module)
    return centre


def names(keys):
    return [f"{sgc}/{krn}" for sgc, krn in keys]


def groups(report, part):
    return [key["sgc"] for key in report[part]]


def sells(server, keys):
    return all(server.thrift().credit(meter(sgc=sgc)) for sgc, _ in keys)


def test_a_file_that_does_not_fit_is_foreseen_and_costs_no_key_in_use(server, module, kmc):
    file = kmc.answer(server, module)
    plan = server.cli_json("keys", "load", "-", "--dry-run", stdin=file)
    assert (groups(plan, "added"), groups(plan, "failures")) == ([600001], [600002, 600003, 600004])
    assert re.search("600002/1 will not be loaded.*has 4.*--yes",
                     server.cli("keys", "load", "-", stdin=file, status=1), re.S)
    with refused("EParamRange", "3 of the file's keys", "Nothing was changed"):
        server.https().call("POST", "/v1/key-loads", file)
    assert held(server) == IN_USE

    done = server.cli_json("keys", "load", "-", "--yes", stdin=file, status=1)
    for part in "added", "replaced", "dropped", "failures":
        assert groups(done, part) == groups(plan, part)
    assert done["finished"] and held(server) == [(600001, 1)] + IN_USE and sells(server, held(server))


def test_keys_in_use_find_room_even_if_the_module_hides_its_size(server, module, tap, kmc):
    tap.answer = lambda request, ask: ask(request).replace("SM!GA63", "SM!GA22")
    done = server.cli_json("keys", "load", "-", stdin=kmc.answer(server, module), status=1)
    assert (groups(done, "added"), groups(done, "failures")) == ([600001], [600002, 600003, 600004])
    assert "28" in done["failures"][0]["reason"] and sells(server, IN_USE)


def test_the_operator_chooses_the_keys(server, module, kmc):
    file = kmc.answer(server, module)

    def load(keys, *flags, **options):
        chosen = [word for key in names(keys) for word in ("--key", key)]
        return server.cli("keys", "load", "-", *chosen, *flags, stdin=file, **options)
    assert "600009/1 was chosen, but the file lacks it" in load([(600009, 1)], status=1)
    assert re.search("To be deleted.*600007/1", load(IN_USE[:2], status=1), re.S)
    assert "Not chosen" in load(IN_USE + [(600003, 1)])
    assert held(server) == [(600003, 1)] + IN_USE


@pytest.mark.parametrize("is_mended", [True, False])
def test_a_load_that_would_lose_a_key_waits_for_the_operator(folder, database, module, tap, is_mended):
    kmc, modules = Kmc(folder).add_key().add_key(sgc=600002), [{"link": tap.link}]
    with serve(folder, database, modules=modules) as server:
        kmc.load(server, module)
        skip_the_minute(server, module)
        file, mark = kmc.answer(server, module), len(tap.heard)
        tap.answer = refusing(600002)
        assert re.search("Missing.*600002/1.*77.*not finished",
                         server.cli("keys", "load", "-", "--yes", stdin=file, status=1), re.S)
    with serve(folder, database, modules=modules) as server:
        assert "EAlert.KeyLoadUnfinished" in server.thrift().alerts()
        for sgc in SGC, 600002:
            with refused("ESm", "not finished"):
                server.thrift().credit(meter(sgc=sgc))
        assert "would finish the last load" in server.cli("keys", "request", status=1)
        assert not server.cli_json("keys", "load", "-", stdin=file, status=1)["finished"]
        assert not {"SM?KF", "SM?KC"} & set(tap.headers(mark))

        if is_mended:
            tap.answer = refusing(999999)
            done = server.cli_json("keys", "load", "-", stdin=file)
        else:
            done = server.cli_json("keys", "load", "-", "--yes", stdin=file, status=1)
        assert done["finished"] and groups(done, "dropped") == ([] if is_mended else [600002])
        assert len(held(server)) == 1 + is_mended and sells(server, held(server))


def test_a_load_that_goes_on_by_itself_keeps_to_the_choice_and_loses_no_key(server, module, tap, kmc):
    file, mark = kmc.answer(server, module), len(tap.heard)

    def hang_up_once(request, ask):
        if request.startswith("SM?KL"):
            tap.answer = refusing(600007)
            raise OSError
        return ask(request)
    tap.answer = hang_up_once
    with refused("ESm", "The file is stored"):
        server.https().call("POST", "/v1/key-loads?keys=" + ",".join(names(IN_USE + [(600004, 1)])), file)
    wait_until(lambda: server.sql("SELECT 1 FROM audit WHERE action = 'key load held'"))
    assert held(server) == [(600004, 1)] + IN_USE[:2] and "SM?KF" not in tap.headers(mark)


def test_a_record_that_we_cannot_use_is_skipped_by_name(folder, server, module):
    kmc = Kmc(folder).add_key().add_key(sgc=600002)
    response, first, second, _ = kmc.answer(server, module).split()
    second = second[:-4].replace("DKG04", "DKG03")
    lines = "\n".join(["# For the north", response, "", first, second + crc16(second, 0xFFFF),
                       "# The end", ""])
    file = lines + "#" + hashlib.sha1(lines.encode()).hexdigest().upper()
    assert re.search("Key 600002/1 is skipped.*DKG", server.cli("keys", "load", "-", stdin=file))
    assert held(server) == [(SGC, 1)]
    assert kmc.results(drn(1), [server.thrift().credit(meter(drn=drn(1), sgc=SGC))[0].tokenDec]) == ["Accept"]


CHANGES = [("key deletion", "SM?KD"), ("slot deletion", "SM?KX"), ("licence load", "SM?CI"),
           ("key request", "SM?KC"), ("DITK generation", "SM?MG")]


@pytest.mark.parametrize("change, command", CHANGES)
def test_a_change_is_announced_before_the_module_hears_of_it(folder, cluster, database, change, command):
    firmware = "manufacturing" if command == "SM?MG" else "vending"
    with (Module(folder, "module", "--firmware", firmware, link="tcp") as module, Tap(module) as tap,
          Relay(cluster.port) as link, concurrent.futures.ThreadPoolExecutor() as threads,
          serve(folder, database.replace(f":{cluster.port}/", f":{link.port}/"), admin_url=database,
                modules=[{"link": tap.link}], database={"timeout_seconds": 1}) as server):
        kmc = Kmc(folder).add_key()
        kmc.load(server, module)
        skip_the_minute(server, module)
        https = server.https()
        call = {"SM?KD": ("DELETE", f"/v1/modules/module-1/keys/{SGC}/1"),
                "SM?KX": ("DELETE", f"/v1/modules/module-1/slots/{kmc.name}"),
                "SM?CI": ("POST", "/v1/licences", kmc.licence(module, 5)),
                "SM?KC": ("POST", "/v1/modules/module-1/key-requests", {}),
                "SM?MG": ("POST", "/v1/modules/module-1/ditk", {"ea": 11, "generate": True})}[command]

        mark = len(tap.heard)
        server.sql("ALTER TABLE audit ADD CONSTRAINT closed CHECK (false) NOT VALID")
        with refused("EService"):
            https.call(*call)
        assert command not in tap.headers(mark)
        server.sql("ALTER TABLE audit DROP CONSTRAINT closed")

        def lose_the_database(request, ask):
            if request.startswith(command):
                threads.submit(link.cut).result()
            return "SM!MG00HD5D44F~" if request.startswith("SM?MG") else ask(request)
        tap.answer = lose_the_database
        https.call(*call)
        link.mend()
        wait_until(lambda: https.send("GET", "/v1/audit")[0] == 200)
        latest = https.call("GET", "/v1/audit")["entries"][0]
        assert (latest["actor"], latest["action"]) == ("admin", change + " begun")
