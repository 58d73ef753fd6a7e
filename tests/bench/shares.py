"""How long a till waits while others flood a module on a pseudo-terminal paced at 9600 baud."""
import concurrent.futures
import contextlib
import subprocess
import threading
import time

from api import ApiException, drn, meter
from key_waits import METERS
from links import BAUD, VEND_SECONDS
from program import BINARY
from rates import durable_service
from rehearsal import Module

CALLS_WAITING = 160


@contextlib.contextmanager
def flood(service, user, call):
    has_ended = threading.Event()

    def repeat(client):
        while not has_ended.is_set():
            try:
                call(client)
            except ApiException as error:
                assert error.eCode == "EService", error.eMsgEn
                time.sleep(0.2)

    clients = [service.thrift(user) for _ in range(CALLS_WAITING)]
    with concurrent.futures.ThreadPoolExecutor(CALLS_WAITING) as threads:
        flooding = threads.map(repeat, clients)
        try:
            yield
        finally:
            has_ended.set()
        list(flooding)


@contextlib.contextmanager
def batch(service, folder):
    (folder / "list.csv").write_text("meter\n" + "".join(f"{drn(n)}\n" for n in range(500_001, 505_000)))
    words = (BINARY, "batch", folder / "list.csv", "--client", service.client_file, "--kwh", 1,
             "--sgc", 201457, "--krn", 1, "--ti", 1, "--ea", 11)
    with subprocess.Popen(list(map(str, words)), stderr=subprocess.DEVNULL) as process:
        while not service.sql("SELECT 1 FROM sales WHERE pan::text LIKE %s", f"%{drn(500_001)}_"):
            assert process.poll() is None
            time.sleep(0.2)
        yield
        process.terminate()


def sell(client):
    return client.credit(meter(drn=next(METERS)))


def fair_shares(run, folder):
    with (Module(folder, "module", "--test-keys", "--baud", BAUD) as module,
          durable_service(folder, "--module", module.link) as service):
        till = service.thrift(service.add_user("till", "sell"))
        loads = {"a vendor's flood": flood(service, service.add_user("hog"), sell),
                 "an auditor's flood": flood(service, service.add_user("auditor", "audit"),
                                             lambda client: client.verifyToken(meter(), "0" * 20)),
                 "a batch": batch(service, folder)}
        for name, load in loads.items():
            with load:
                time.sleep(2)
                [(before,)], began, times = service.sql("SELECT count(*) FROM sales"), time.monotonic(), []
                while (asked := time.monotonic()) < began + run.seconds * run.rounds:
                    sell(till)
                    times.append(time.monotonic() - asked)
                    time.sleep(len(times) % 5 * 0.2)
                [(after,)] = service.sql("SELECT count(*) FROM sales")
                busy = (after - before) * VEND_SECONDS / (time.monotonic() - began)
            run.report(f"slowest of {len(times)} sales during {name}, s", max(times),
                       f"the link is {busy:.1%} busy with vending")
