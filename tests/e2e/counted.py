"""A node as a utility runs it: `serve`, on a counted key from the test KMC."""
import contextlib
import re
import types

from api import ApiException, Https, drn, meter
from program import wait_until
from rehearsal import SGC, Kmc
from service import serve

MODULES = [{"link": "emulator:", "emulator": {"dir": "emulator"}}]


@contextlib.contextmanager
def counted_node(folder, url, **options):
    """The module runs inside the node, and so shares its clock."""
    is_new = not (folder / "emulator").exists()
    with serve(folder, url, modules=MODULES, **options) as service:
        if is_new:
            Kmc(folder).add_key().load(service, types.SimpleNamespace(folder=folder / "emulator"))
        yield service


def sell(client, serial=1, **options):
    return client.credit(meter(drn=drn(serial), sgc=SGC), **options)[-1]


def unless_refused(call, *arguments, **options):
    """The call's result, or None after an EService."""
    try:
        return call(*arguments, **options)
    except ApiException as error:
        assert error.eCode == "EService", error.eMsgEn


def readiness(service):
    status, _, text = Https(service.settings).send("GET", "/readyz")
    return status, text.strip()


def await_trouble(service, words):
    wait_until(lambda: (answer := readiness(service))[0] == 503 and words in answer[1])


def await_sale(service, client, **options):
    wait_until(lambda: readiness(service) == (200, "ready"))
    return wait_until(lambda: unless_refused(sell, client, **options))


def metric(service, name):
    return float(re.search(rf"(?m)^{name}\S* (\S+)$", Https(service.settings).send("GET", "/metrics")[2])[1])


def outcomes(service, message_id):
    return [each for each, in service.sql("SELECT outcome FROM ledger WHERE message_id = %s", message_id)]


def total_issued(service):
    return sum(hour["issued"] for hour in service.https().call("GET", "/v1/totals?hours=2400")["totals"])
