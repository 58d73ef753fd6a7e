"""A utility that keeps meter records: `serve` on counted keys, and virtual meters on its customers' walls."""
import contextlib
import itertools
import json
import subprocess
import time
import types

from api import drn
from counted import MODULES
from customer import Customer
from openapi import CheckedHttps
from program import BINARY, run
from rehearsal import SGC, Kmc
from service import serve

STEADY = 600002  # a supply group with one key; SGC has two, so a sale moves a meter on from the first
SERIALS = itertools.count(7700000001)


def config(sgc=SGC, **changes):
    return {"ea": 11, "tct": 2, "sgc": sgc, "krn": 1, "ti": 1, "ken": 255} | changes


def digits(tokens):
    return [token["tokenDec"] for token in tokens]


def slip(reply):
    """All that the customer is to enter."""
    return digits(reply.get("pendingKeyChange", []) + reply["tokens"])


class WallMeter:
    second = 2_000_000_000

    def __init__(self, kmc, number, sgc=SGC, *options):
        self.drn, self.file = number, kmc.folder.parent / f"{number}.meter"
        run("meter", "new", self.file, "--drn", number, "--kmc", kmc.folder, "--sgc", sgc,
            "--krn", 1, *options)

    def follow(self, text):
        """Has a customer follow a slip that must work. Returns how many tokens the meter rejected."""
        customer = Customer(self.keypad)
        customer.second = self.second
        assert customer.follow(text), text
        self.second = customer.second
        return customer.rejections

    def keypad(self, token, second):
        result = self.enter([token], "--at", time.strftime("%FT%TZ", time.gmtime(second)))
        return result, self.results[-1].get("locked_seconds", 0)

    def enter(self, tokens, *options):
        """Returns what the meter makes of the last. `state` then has its key and its credit."""
        entered = subprocess.run([BINARY, "meter", "enter", self.file, "--json", *options],
                                 input="\n".join(tokens), capture_output=True, text=True)
        assert entered.returncode in (0, 3), entered.stderr
        report = json.loads(entered.stdout)
        self.state, self.results = report["meter"], report["results"]
        return report["results"][-1]["result"]

    def differs_from(self, record):
        return any(self.state[name] != record["meterConfig"][name]
                   for name in ("sgc", "krn", "ti", "ken", "ea"))


class Utility:
    """Every call is checked against the OpenAPI description."""

    def __init__(self, service, kmc, succeeded):
        self.service, self.kmc, self.succeeded = service, kmc, succeeded
        self.https = self.as_user("admin")
        self.call = self.https.call

    def as_user(self, name):
        return CheckedHttps(self.service.settings, self.succeeded).sign_in(name)

    def new_user(self, role, *options):
        return self.as_user(self.service.add_user(f"{role}-{next(SERIALS)}", role, *options))

    def new_meter(self, sgc=SGC, **changes):
        """Returns the number of a meter that has a record."""
        number = drn(next(SERIALS))
        self.call("PUT", f"/v1/meters/{number}", {"meterConfig": config(sgc, **changes)})
        return number

    def new_wall_meter(self, sgc=SGC):
        return WallMeter(self.kmc, self.new_meter(sgc), sgc)

    def new_locking_meter(self, sgc=SGC, has_record=True):
        number = self.new_meter(sgc) if has_record else drn(next(SERIALS))
        return WallMeter(self.kmc, number, sgc, "--lockout")

    def change_tariff(self, number, ti):
        return self.call("POST", "/v1/tokens/key-change", {"drn": number, "newConfig": {"toTi": ti}})

    def states(self, number):
        return [change["state"] for change in self.record(number)["keyChanges"]]

    def let_days_pass(self, number, days):
        """Only for the meter's history."""
        self.service.sql("""UPDATE key_changes SET at = at - span, bought_on = bought_on - span,
                                                   bought_again_at = bought_again_at - span
                            FROM make_interval(days => %s) AS span WHERE drn_of(pan) = %s""", days, number)

    def record(self, number):
        return self.call("GET", f"/v1/meters/{number}")

    def sell(self, number, units=100, headers=None, **fields):
        named = {} if "meterConfig" in fields else {"drn": number}
        return self.call("POST", "/v1/tokens/credit", named | {"subclass": 0, "transferAmount": units}
                         | fields, headers)

    def sell_in_full(self, number, **changes):
        return self.sell(number, meterConfig=config(drn=number, **changes))

    def trail(self, subject):
        """The actions on it, the oldest first."""
        return [action for action,
                in self.service.sql("SELECT action FROM audit WHERE subject = %s ORDER BY id", subject)]


@contextlib.contextmanager
def open_utility(folder, url, succeeded=None, **sections):
    with serve(folder, url, modules=MODULES, **sections) as service:
        kmc = Kmc(folder).add_key().add_key(krn=2).add_key(sgc=STEADY)
        kmc.load(service, types.SimpleNamespace(folder=folder / "emulator"))
        yield Utility(service, kmc, set() if succeeded is None else succeeded)


def exercise(folder, cluster, succeeded):
    """For test_openapi.py."""
    with open_utility(folder, cluster.new_database(), succeeded) as utility:
        call, number = utility.call, utility.new_meter()
        token = slip(utility.sell(number))[-1]
        sale = call("POST", "/v1/tokens/diagnose", {"drn": number, "tokenDec": token})["sale"]
        call("POST", "/v1/reprints", {"id": sale["id"]})
        call("POST", "/v1/till/reprints", {"id": sale["id"]})
        call("POST", "/v1/till/lookups", {"drn": number})
        opened = call("POST", "/v1/till/sales", {"drn": number, "what": "Nothing yet"})["id"]
        call("POST", f"/v1/till/sales/{opened}/settle")
        call("DELETE", f"/v1/till/sales/{opened}")
        call("POST", "/v1/searches", {"text": token})
        call("PUT", f"/v1/meters/{number}/block", {"reason": "Stolen"})
        for path in (f"/v1/meters/{number}", f"/v1/meters/{number}/history", "/v1/meters", "/v1/meters.csv",
                     f"/v1/reports/key-changes?sgc={SGC}", f"/v1/reports/key-changes.csv?sgc={SGC}"):
            utility.https.send("GET", path)
        call("DELETE", f"/v1/meters/{number}/block")
        call("POST", f"/v1/meters/{number}/confirm-key-change", {})
        call("DELETE", f"/v1/meters/{number}")
        call("POST", "/v1/meter-adoptions", {})
        call("POST", "/v1/meter-imports?ea=11&ti=2", f"meter,sgc,krn\n{number},{SGC},2")
        tried, waiting = (call("POST", "/v1/meter-drafts")["id"] for _ in range(2))
        call("POST", f"/v1/meter-drafts/{waiting}/rows", {"rows": [config(row=1, drn=number)]})
        call("POST", f"/v1/meter-drafts/{tried}/apply", {"dryRun": True})
        utility.service.sql("UPDATE meter_drafts SET state = 'closed' WHERE id = %s", waiting)
        utility.https.send("GET", f"/v1/meter-drafts/{waiting}/rows.csv")
        call("DELETE", f"/v1/meter-drafts/{waiting}")
