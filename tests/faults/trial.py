"""One run: sell while the faults come, and then check."""
import collections
import concurrent.futures
import contextlib
import random
import time

import checks
from by_number import ByNumber
from clients import Clients
from faults import FAULTS, schedule
from program import wait_until
from rig import PLAIN, REPLAYER
from sales import Issue, Sales
from warehouse import Warehouse
from work import VEND, Fetching, Selling

LONGEST_RESUMPTION_SECONDS = 30


class Trial:
    """The seed fixes the sales, the faults and their order. The system's scheduler decides the rest."""

    def __init__(self, rig, seed, vends, say=print):
        self.rig = rig
        self.seed = seed
        self.say = say
        self.selling = Selling(Sales(seed, vends, rig.access_tokens), vends)
        self.clients = Clients(rig.nodes)
        self.clients.heard = self.note_sale
        self.injected = collections.Counter()
        self.newest_sales = collections.defaultdict(int)  # by node and user
        self.slowest_resumption = 0

    def run(self, faults, kinds=FAULTS, fetch_every=1):
        """Returns the violations."""
        by_number = ByNumber(self.rig, self.seed, self.selling)
        warehouse = Warehouse(self.rig, self.selling)
        with contextlib.closing(self.clients), concurrent.futures.ThreadPoolExecutor(2) as threads:
            racing, reading = threads.submit(by_number.run), threads.submit(warehouse.run)
            self.sell(schedule(random.Random(f"faults {self.seed}"), faults, kinds))
            racing.result()
            reading.result()
            self.rig.await_modules()
            # Before the fetches and the reconciliation, which would settle requests themselves.
            violations = self.selling.violations + list(checks.all_is_settled(self.rig))
            violations += self.fetch(fetch_every)
        self.say("checking: records_agree")
        violations += by_number.records_agree()
        self.selling.counts["sales by number"] = by_number.sales()
        for check in (checks.ledger_agrees, checks.no_tid_repeats, checks.totals_agree,
                      checks.counters_reconcile, checks.meters_accept, checks.log_verifies,
                      warehouse.has_each_sale_once):
            self.say(f"checking: {check.__name__}")
            violations += check(self.rig, self.selling)
        self.rig.await_modules()
        return violations

    def sell(self, faults):
        with concurrent.futures.ThreadPoolExecutor(1) as thread:
            injecting = thread.submit(self.inject, faults)
            try:
                self.clients.run(self.selling)
            finally:
                self.selling.is_cancelled = True
        injecting.result()

    def inject(self, faults):
        """Spreads the faults over the vends. After each of them, vending must resume."""
        selling = self.selling
        try:
            for index, fault in enumerate(faults, 1):
                self.await_sales(selling.vends * index // (len(faults) + 1))
                if selling.is_cancelled:
                    return
                draw = random.Random(f"fault {self.seed} {index}")
                node = draw.choice(self.rig.nodes)
                self.say(f"fault {index}, after {len(selling.issued)} vends: {fault.__name__}, "
                         f"{node.folder.name}")
                fault(self, node, draw)
                self.injected[fault.__name__] += 1
                self.await_resumption(f"fault {index}, {fault.__name__}")
            self.await_sales(0)
        except BaseException:
            selling.is_cancelled = True
            raise
        selling.faults_are_over = True

    def note_sale(self, node, job, answer):
        kind, number = job
        if kind == VEND and isinstance(answer, Issue):
            seller = node, self.selling.sales[number].user
            self.newest_sales[seller] = max(self.newest_sales[seller], number)

    def await_resumption(self, fault):
        """Each node must make, for each user, a sale that was first asked for after the fault's end."""
        ended, first_new = time.monotonic(), len(self.selling.sales)
        sellers = [(node, user) for node in self.rig.nodes for user in (PLAIN, REPLAYER)]
        while any(self.newest_sales[each] < first_new for each in sellers) and not self.selling.is_cancelled:
            if time.monotonic() > ended + LONGEST_RESUMPTION_SECONDS:
                self.selling.violations.append(("stuck", f"selling did not resume in time after {fault}"))
                break
            time.sleep(0.01)
        self.slowest_resumption = max(self.slowest_resumption, time.monotonic() - ended)

    def await_sales(self, total):
        issued = self.selling.issued
        total = max(total, len(issued) + 100)
        while (sold := len(issued)) < total and not self.selling.is_cancelled:
            for node in self.rig.nodes:
                node.check_alive()
            wait_until(lambda: len(issued) > sold or self.selling.is_cancelled, 120)
            time.sleep(0.01)

    def fetch(self, every):
        numbers = list(self.selling.issued)[::every]
        self.say(f"checking: {len(numbers)} fetches")
        fetching = Fetching(self.selling.sales, self.selling.issued, numbers)
        self.clients.run(fetching)
        self.selling.counts["fetched afterwards"] = len(numbers)
        return fetching.violations

    def figures(self):
        selling = self.selling
        outcomes = self.rig.sql("SELECT outcome, count(*) FROM ledger WHERE message_id ~ '^sale' GROUP BY 1")
        return {"vends": len(selling.issued),
                "with a key change": sum(selling.sales[number].changes_key for number in selling.issued),
                "meters": selling.sales.meters,
                "faults": self.injected.total(),
                "ms until selling resumed, at most": round(1000 * self.slowest_resumption),
                **dict(sorted(selling.counts.items())),
                **{f"ledger: {outcome}": count for outcome, count in outcomes}}
