"""One user's flood of calls or of refusals costs others little. These count turns and rows, not seconds."""
import concurrent.futures
import contextlib
import subprocess
import threading

import pytest

from api import METER, code_of, drn, meter, refused
from counted import metric
from program import BINARY, wait_until
from rehearsal import Module
from service import serve
from tap import Tap

SALE = {"meterConfig": METER, "subclass": 0, "transferAmount": 1}
TILLS_METER = drn(999)


class HeldModule:
    """Answers no order until it is let go."""

    def __init__(self):
        self.may_go_on = threading.Event()

    def __call__(self, request, ask):
        if request.startswith("SM?V"):
            self.may_go_on.wait(30)
        return ask(request)


@contextlib.contextmanager
def held_site(folder, database, **settings):
    hold = HeldModule()
    with (Module(folder, "module", "--test-keys", link="tcp", timeout_ms=30_000) as module,
          Tap(module, hold) as tap, serve(folder, database, modules=[{"link": tap.link}], **settings) as node,
          concurrent.futures.ThreadPoolExecutor(60) as threads):
        node.tap, node.threads, node.let_go = tap, threads, hold.may_go_on.set
        try:
            yield node
        finally:
            node.let_go()


def await_queue(node, depth):
    wait_until(lambda: metric(node, "stsvend_module_queue_depth") == depth)


def sell_and_let_go(node, clients, waiting):
    """Gives the place of each of these sales among all the orders that the module has heard."""
    sales = [node.threads.submit(client.credit, meter(drn=TILLS_METER)) for client in clients]
    await_queue(node, waiting + len(sales))
    wait_until(lambda: node.sql("SELECT count(*) FROM requests WHERE pan::text LIKE %s", f"%{TILLS_METER}_")
               == [(len(sales),)])
    readings = metric(node, "stsvend_ready")  # by its answer, the node has queued the sales
    node.let_go()
    assert readings and all(sale.result() for sale in sales)
    orders = [request for request in node.tap.heard if request.startswith("SM?V")]
    return [place for place, request in enumerate(orders) if TILLS_METER in request]


@pytest.mark.parametrize("role", ["vend", "audit"])
def test_a_till_goes_before_a_user_who_has_filled_the_queue(folder, database, role):
    with held_site(folder, database, limits={"module_queue": 30}) as node:
        hog, till = node.add_user("hog", role), node.thrift(node.add_user("till", "sell"))

        def call(client):
            return client.credit() if role == "vend" else client.verifyToken(meter(), "0" * 20)
        clients = [node.thrift(hog) for _ in range(31)]
        flood = [node.threads.submit(call, client) for client in clients[1:]]
        await_queue(node, 30)
        with refused("EService", "overloaded"):
            call(clients[0])
        assert sell_and_let_go(node, [till], 30) == [1]
        assert all(each.result() for each in flood)


def test_a_batch_gives_way_to_the_sales_of_its_own_user(folder, database):
    (folder / "list.csv").write_text("meter,kwh\n" + "".join(f"{drn(n)},1\n" for n in range(1, 9)))
    with held_site(folder, database) as node:
        words = [BINARY, "batch", folder / "list.csv", "--client", node.client_file,
                 "--out", folder / "out.csv", "--sgc", 201457, "--krn", 1, "--ti", 1, "--ea", 11,
                 "--connections", 8]
        with subprocess.Popen(list(map(str, words)), stdout=subprocess.DEVNULL) as batch:
            wait_until(lambda: node.sql("SELECT count(*) FROM requests") == [(8,)])
            assert sell_and_let_go(node, [node.thrift() for _ in range(6)], 8) == [1, 2, 3, 4, 5, 6]
            assert batch.wait(30) == 0


def test_a_user_can_be_held_to_so_many_calls_a_minute(service):
    user = service.add_user("metered", "vend", "--calls-per-minute", 3, "--safe-replay", "on")
    client = service.thrift(user)
    first = client.credit(message_id="first")[0].tokenDec
    assert client.credit() and client.verifyToken(meter(), first)
    for call in client.credit, lambda: client.verifyToken(meter(), first):
        with refused("EService", "3 calls a minute", "Try again in"):
            call()
    assert service.https(user).send("POST", "/v1/tokens/credit", SALE)[0] == 429
    assert client.credit(message_id="first")[0].tokenDec == first
    assert client.fetchTokenResult("first")[0].tokenDec == first
    assert service.thrift().credit()


def refused_in_totals(node):
    return sum(hour["refused"] for hour in node.https().call("GET", "/v1/totals")["totals"])


def kept(node, user):
    return node.sql("SELECT count(*) FROM ledger WHERE user_name = %s AND outcome = 'refused'", user)[0][0]


def test_a_users_refusals_are_kept_up_to_a_bound_and_all_are_counted(folder, database):
    with serve(folder, database, retention={"refusal_burst": 20}) as node:
        auditor = node.thrift(node.add_user("auditor", "audit"))
        spent = node.thrift(node.add_user("spent", "vend", "--units-per-day", 0))
        for _ in range(100):
            assert code_of(auditor.credit) == code_of(spent.credit) == "EAuthentication.Permission"
            assert code_of(auditor.issueMeterTestToken, 0, 1, 0) == "EAuthentication.Permission"
        assert code_of(node.thrift().credit, meter(drn="1")) == "ESts.DrnOrPan"
        assert {kept(node, "auditor"), kept(node, "spent")} <= {20, 21} and kept(node, "admin") == 1
        assert node.sql("SELECT 1 FROM ledger WHERE outcome IS NULL") == []
        wait_until(lambda: refused_in_totals(node) == 301 and "EAlert.ManyRefusals" in auditor.alerts())
        assert '"user":"auditor"' in node.flush_log()
        code_of(auditor.credit)
    with serve(folder, database) as node:
        assert refused_in_totals(node) == 302


def test_sales_make_room_for_refusals_and_a_replay_still_wins_over_one(folder, database):
    with serve(folder, database, retention={"refusal_burst": 2}) as node:
        client = node.thrift(node.add_user("busy", "vend", "--safe-replay", "on"))
        for number in range(10):
            token = client.credit(message_id=f"sale-{number}")[0].tokenDec
            assert code_of(client.credit, meter(sgc=555555)) == "EKeystore.NotFound"
        assert kept(node, "busy") == 10
        node.https().call("PATCH", "/v1/users/busy", {"supplyGroups": [1]})
        for _ in range(10):
            assert code_of(client.credit) == "EAuthentication.Permission"
            with refused("EParamRange", "other arguments"):
                client.credit(amount=7, message_id="sale-9")
        assert kept(node, "busy") <= 12 and client.credit(message_id="sale-9")[0].tokenDec == token
