"""How long sales wait for a module with many keys, on a pseudo-terminal paced at 9600 baud."""
import concurrent.futures
import itertools
import time

from api import ApiException, drn, meter
from postgres import Cluster
from program import wait_until
from rehearsal import SGC, Kmc, Module, health
from service import serve

MODULE = "/v1/modules/module-1"
METERS = (drn(n) for n in itertools.count(1))


def module_with_keys(folder, count, baud):
    """Every key has a limit, so each sale leaves a register to be read again."""
    kmc = Kmc(folder)
    for sgc in range(SGC, SGC + count):
        kmc.add_key("--unit-limit", 900_000_000, sgc=sgc)
    with Module(folder, "module", link="tcp") as unpaced:
        kmc.load_directly(unpaced)
    return kmc, Module(folder, "module", "--baud", baud, "--clock-offset", 61)  # one request a minute


def seconds_to_sell(client, sgc, since=None):
    """Tries until the module is there."""
    began = since or time.monotonic()
    while True:
        try:
            client.credit(meter(drn=next(METERS), sgc=sgc))
            return time.monotonic() - began
        except ApiException as error:
            assert error.eCode == "ESm" and time.monotonic() < began + 300, error.eMsgEn
            time.sleep(0.05)


def slowest_sale_during(work, client, groups):
    """Sales leave the link idle between them, so that the work and the health checks get their turns."""
    times = []
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        working = thread.submit(work)
        while not (times and working.done()):
            time.sleep(0.1 + len(times) % 7 * 0.2)
            began = time.monotonic()
            client.credit(meter(drn=next(METERS), sgc=next(groups)))
            times.append(time.monotonic() - began)
        working.result()
    return max(times)


def kinds_of_work(node, kmc, module):
    https = node.https()

    def poll(path):
        return lambda: [time.sleep(0.3) or https.call("GET", path) for _ in range(10)]

    return {"health checks": lambda: time.sleep(30),
            "listings of keys": poll(f"{MODULE}/keys"),
            "status calls": poll("/v1/status"),
            "readings of the log": poll(f"{MODULE}/log"),
            "a licence load": lambda: https.call("POST", "/v1/licences", kmc.licence(module, 5)),
            "a key request": lambda: https.call("POST", f"{MODULE}/key-requests", {})}


def measure_waits(run, folder, count, baud, report_load):
    """`report_load(node, sgc)` runs straight after a restart, while most registers are only remembered."""
    folder.mkdir()
    kmc, module = module_with_keys(folder, count, baud)
    last = SGC + count - 1

    def report(what, seconds):
        run.report(f"{count} keys: {what}, s", seconds)

    with Cluster(folder / "postgres") as cluster, module:
        def start():
            return serve(folder, cluster.url(), modules=[{"link": module.link}])

        began = time.monotonic()
        with start() as node:
            report("first sale of a module never seen", seconds_to_sell(node.thrift(), SGC, began))
            report("until its last key sells", seconds_to_sell(node.thrift(), last, began))
            node.cli("keys", "trust", kmc.folder / "kmc.pubkey")
        began = time.monotonic()
        with start() as node:
            report("first sale after a restart", seconds_to_sell(node.thrift(), last, began))
            report_load(node, last)
            module.stop()
            wait_until(lambda: health(node) == ["absent"])
            client = node.thrift()
            module.start()
            report("first sale after a reconnection", seconds_to_sell(client, last - 1))
            groups = itertools.cycle(range(last, SGC - 1, -1))
            for name, work in kinds_of_work(node, kmc, module).items():
                report(f"slowest sale during {name}", slowest_sale_during(work, client, groups))
