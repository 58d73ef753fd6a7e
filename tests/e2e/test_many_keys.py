"""A module whose keys take long to read. These count commands; `scripts/bench links` measures the waits."""
import concurrent.futures
import threading

import pytest

from api import ApiException, drn, meter, refused
from program import scratch, wait_until
from rehearsal import SGC, Kmc, Module, health, held
from service import serve
from tap import Tap

KEYS = 60
LAST = SGC + KEYS - 1
SLOW = "--slow", "SM?GA=400"


@pytest.fixture(scope="module")
def kmc():
    with scratch() as home:
        centre = Kmc(home)
        for sgc in range(SGC, LAST + 1):
            centre.add_key("--unit-limit", 100_000, sgc=sgc)
        yield centre


@pytest.fixture
def module(folder, kmc):
    with Module(folder, "module", link="tcp", timeout_ms=20_000) as running:
        kmc.load_directly(running)
        yield running


@pytest.fixture
def tap(module):
    with Tap(module) as running:
        yield running


def node(folder, database, tap):
    return serve(folder, database, modules=[{"link": tap.link}])


def try_sale(client, sgc):
    try:
        return client.credit(meter(sgc=sgc))
    except ApiException as error:
        assert error.eCode == "ESm", error.eMsgEn


def test_a_new_module_sells_with_each_key_as_soon_as_it_is_read(folder, database, module, tap):
    module.restart(*SLOW)
    with node(folder, database, tap) as server:
        client = server.thrift()
        assert client.credit(meter(sgc=SGC))
        with refused("ESm", "still reading its keys"):
            client.credit(meter(sgc=LAST))
        wait_until(lambda: try_sale(client, SGC + 5))
        assert tap.headers().count("SM?GA") < KEYS / 2 and "EAlert.NoKeys" not in client.alerts()


def test_a_module_that_was_seen_sells_at_once_after_a_restart_and_an_outage(folder, database, module, tap):
    with node(folder / "first", database, tap) as server:
        server.process.kill()
        server.process.wait()
    module.restart(*SLOW)
    mark = len(tap.heard)
    with node(folder, database, tap) as server:
        client = server.thrift()
        assert client.credit(meter(sgc=LAST))
        sold_at = [request[:9] for request in tap.heard].index(f"SM?VCN{KEYS}~")
        assert f"SM?GAN{KEYS}~" in tap.heard[mark:sold_at] and tap.headers(mark).count("SM?GA") < KEYS / 2

        module.stop()
        wait_until(lambda: health(server) == ["absent"])
        mark = len(tap.heard)
        module.start(*SLOW)
        wait_until(lambda: try_sale(client, LAST - 1))
        assert tap.headers(mark).count("SM?GA") < KEYS / 2


def test_a_memory_that_is_wrong_makes_no_wrong_token_and_is_mended(folder, database, kmc, module, tap):
    with node(folder, database, tap) as server:
        right = server.sql("SELECT registers, cards FROM module_keys")
    server.sql("UPDATE module_keys SET registers = registers[2:] || registers[1], cards[9] = 'nonsense'")
    module.restart("--slow", "SM?GA=30")
    with node(folder, database, tap) as server:
        tokens = server.thrift().credit(meter(drn=drn(1), sgc=SGC))
        assert kmc.results(drn(1), [tokens[0].tokenDec]) == ["Accept"] and tap.headers().count("SM?VC") == 1
        wait_until(lambda: server.sql("SELECT registers FROM module_keys") == [right[0][:1]])
        assert len(held(server)) == KEYS


@pytest.mark.parametrize("work, command", [("listing", "SM?GA"), ("log", "SM?QL"), ("status", "SM?CQ"),
                                           ("licence", "SM?CQ"), ("request", "SM?KC"), ("load", "SM?KR"),
                                           ("health check", "SM?GL")])
def test_a_sale_waits_for_one_other_command(folder, database, kmc, module, tap, work, command):
    other = Kmc(folder, "OTHER").add_key(sgc=1).add_key(sgc=2)
    with node(folder, database, tap) as server, concurrent.futures.ThreadPoolExecutor() as threads:
        https, client = server.https(), server.thrift()
        server.cli("keys", "trust", other.folder / "kmc.pubkey")
        call = {"listing": ("GET", "/v1/modules/module-1/keys"), "log": ("GET", "/v1/modules/module-1/log"),
                "status": ("GET", "/v1/status"), "health check": ("GET", "/v1/kmcs"),
                "licence": ("POST", "/v1/licences", kmc.licence(module, 5)),
                "request": ("POST", "/v1/modules/module-1/key-requests", {}),
                "load": ("POST", "/v1/key-loads", work == "load" and other.answer(server, module))}[work]
        is_held, may_go_on = threading.Event(), threading.Event()

        def hold(request, ask):
            if request.startswith(command) and not is_held.is_set():
                is_held.set()
                may_go_on.wait(30)
            return ask(request)
        tap.answer = hold
        working = threads.submit(https.call, *call)
        assert is_held.wait(30)
        mark, selling = len(tap.heard), threads.submit(client.credit, meter(sgc=LAST))
        wait_until(lambda: server.sql("SELECT 1 FROM requests"))
        https.send("GET", "/healthz")  # by its answer, the node has queued the sale
        may_go_on.set()
        assert selling.result() and working.result()
        before_sale = tap.heard[mark:mark + tap.headers(mark).index("SM?VC")]
        assert set(before_sale) <= {f"SM?GAN{KEYS}~"}
