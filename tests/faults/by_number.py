"""Sales by a meter's number, beside the others: both nodes race to change each meter's key."""
import concurrent.futures
import contextlib
import http.client
import json
import random
import time

from api import Https, drn
from rig import PLAIN
from utility import WallMeter, config, slip

FIRST_SERIAL = 8_800_000_000
LEAST_ROUNDS = 12
MOST_ROUNDS_PER_METER = 300
OTHER_SALES_PER_ROUND = 40
TARIFFS = 4


class ByNumber:
    def __init__(self, rig, seed, selling):
        self.rig, self.selling = rig, selling
        self.random = random.Random(f"by number {seed}")
        count = max(2, selling.vends // OTHER_SALES_PER_ROUND // MOST_ROUNDS_PER_METER)
        self.slips = {drn(FIRST_SERIAL + serial): [] for serial in range(count)}
        https = rig.nodes[0].service.https()
        for number in self.slips:
            https.call("PUT", f"/v1/meters/{number}", {"meterConfig": config()})

    def sales(self):
        return sum(map(len, self.slips.values()))

    def run(self):
        """Keeps pace with the other sales, until they end. If they end well, it first makes its least."""
        numbers = list(self.slips)
        with concurrent.futures.ThreadPoolExecutor(len(self.rig.nodes)) as threads:
            for done in range(len(numbers) * MOST_ROUNDS_PER_METER):
                while len(
                        self.selling.issued) < done * OTHER_SALES_PER_ROUND and not self.selling.is_cancelled:
                    time.sleep(0.02)
                if self.selling.is_cancelled and (done >= LEAST_ROUNDS or not self.selling.faults_are_over):
                    return
                number = numbers[done % len(numbers)]
                racing = [
                    threads.submit(self.sell, node, number, f"number-{done}-{node}",
                                   self.random.randint(0, TARIFFS)) for node in range(len(self.rig.nodes))
                ]
                self.slips[number] += [sale.result() for sale in racing]

    def sell(self, node, number, key, to_ti=0):
        """Sends it to each node in turn until one answers with tokens."""
        body = {"meterConfig": {"drn": number} | ({"newConfig": {"toTi": to_ti}} if to_ti else {}),
                "subclass": 0, "transferAmount": 1}
        deadline = time.monotonic() + 300
        while time.monotonic() < deadline:
            with contextlib.suppress(OSError, http.client.HTTPException):
                if service := self.rig.nodes[node].service:  # its ports change when it starts again
                    https = Https(service.settings, self.rig.access_tokens[PLAIN])
                    status, _, text = https.send("POST", "/v1/tokens/credit", body, {"Idempotency-Key": key})
                    if status == 200:
                        return slip(json.loads(text))
                    assert self.selling.is_fault(json.loads(text)["eCode"], text), text
            node = (node + 1) % len(self.rig.nodes)
            time.sleep(0.1)
        raise AssertionError(f"sale {key} got no tokens")

    def records_agree(self):
        """Half of the slips are lost. The next must work, and leave the meter as its record is."""
        https = self.rig.nodes[0].service.https()
        for number, slips in self.slips.items():
            wall = WallMeter(self.rig.kmc, number)
            kept = [token for each in slips if self.random.random() < 0.5 for token in each]
            slips.append(self.sell(0, number, f"number-last-{number}"))
            if (result := wall.enter(kept + slips[-1])) != "Accept":
                yield "stranded", f"meter {number} says {result} to a sale by its number"
            if wall.differs_from(https.call("GET", f"/v1/meters/{number}")):
                yield "record", f"meter {number} is not on the key that its record has"
