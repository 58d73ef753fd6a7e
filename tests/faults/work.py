"""What the clients do, and what they were told. A job is a kind of call and the number of a sale."""
import collections
import re

from rig import REPLAYER
from sales import Issue

VEND, FETCH = "vend", "fetch"
FAULT_CODES = "EService", "ESm"


class Work:
    def __init__(self, sales):
        self.sales = sales
        self.waiting = collections.deque()

    def put_back(self, job):
        """Safe from any thread."""
        self.waiting.append(job)

    def frame(self, job):
        kind, number = job
        return self.sales.vend_frame(number) if kind == VEND else self.sales.fetch_frame(number)


class Selling(Work):
    """Sells as a careful vending system does: after a lost reply it fetches, or with safe replay resends."""

    def __init__(self, sales, vends):
        super().__init__(sales)
        self.vends = vends
        self.faults_are_over = False
        self.is_cancelled = False
        self.has_met_wrong_dates = False
        self.deepest_dip_seconds = 0  # of those that are within the allowed skew, so that selling may go on
        self.issued = {}
        self.denied = {}  # the sales that are said to have no tokens, and by which code
        self.violations = []
        self.counts = collections.Counter()

    def is_fault(self, code, message):
        """A node whose clock is far behind refuses a sale for its date."""
        is_for_date = self.has_met_wrong_dates and re.search(r"\d{4}-\d\d-\d\d", message)
        return (code in FAULT_CODES or is_for_date) and "internal fault" not in message

    def has_sold_enough(self):
        return self.is_cancelled or (self.faults_are_over and len(self.issued) >= self.vends)

    def is_done(self):
        return self.is_cancelled or (self.has_sold_enough() and not self.waiting)

    def next_job(self):
        if self.waiting and not self.is_cancelled:
            return self.waiting.popleft()
        if self.has_sold_enough():
            return None
        number = self.sales.add()
        if self.sales[number].user == REPLAYER and number % 10 == 0:
            self.put_back((VEND, number))  # races with the first, on either node
        return VEND, number

    def lost(self, job):
        kind, number = job
        self.counts["replies lost"] += 1
        self.put_back((kind if self.sales[number].user == REPLAYER else FETCH, number))

    def answered(self, job, answer):
        """False if the connection should pause."""
        kind, number = job
        if isinstance(answer, Issue):
            if number in self.issued:
                self.counts["replays compared"] += 1
            if kind == FETCH:
                self.counts["lost replies fetched"] += 1
            if self.issued.setdefault(number, answer) != answer:
                self.violations.append(("replay", f"sale {number} got two different answers"))
            return True
        self.counts[answer.code] += 1
        if answer.code == "ECacheMiss":
            self.denied[number] = answer.code
            return True
        assert self.is_fault(answer.code, answer.message), answer
        if kind == FETCH or self.sales[number].user == REPLAYER:
            self.put_back(job)
        elif "call fetchTokenResult" in answer.message:
            self.put_back((FETCH, number))
        else:
            self.denied[number] = answer.code
        return False


class Fetching(Work):
    """Asks again for tokens that were given."""

    def __init__(self, sales, issued, numbers):
        super().__init__(sales)
        self.issued = issued
        self.waiting.extend((FETCH, number) for number in numbers)
        self.retries_left = 10_000
        self.violations = []

    def is_done(self):
        return not self.waiting

    def next_job(self):
        return self.waiting.popleft() if self.waiting else None

    def lost(self, job):
        self.retries_left -= 1
        assert self.retries_left > 0, "fetches fail although the faults are over"
        self.put_back(job)

    def answered(self, job, answer):
        if not isinstance(answer, Issue) and answer.code == "EService":
            self.lost(job)
            return False
        if answer != self.issued[job[1]]:
            self.violations.append(("lost", f"a fetch of sale {job[1]} does not give its tokens"))
        return True
