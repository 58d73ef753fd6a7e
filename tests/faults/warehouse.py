"""A reader of the feed, which goes from node to node while the faults come."""
import collections
import contextlib
import http.client
import itertools
import time

from api import ApiException, Https
from books import Reader, await_positions
from sales import message_id


class Warehouse:
    def __init__(self, rig, selling):
        self.rig, self.selling = rig, selling
        self.reader, self.refusals = Reader(), set()
        self.sales = collections.Counter()  # by messageId and TID

    def run(self):
        for node in itertools.cycle(self.rig.nodes):
            if self.selling.is_cancelled:
                return
            with contextlib.suppress(OSError, http.client.HTTPException):
                self.read(node.service)
            time.sleep(0.1)

    def read(self, service):
        try:
            if service:
                self.reader.read(Https(service.settings, self.rig.feed_token))
        except ApiException as error:
            # A clock that is far ahead makes the sign-in seem to have ended.
            if error.eCode not in ("EService", "EAuthentication.Token"):
                self.refusals.add(error.eCode)
        self.sales.update((entry["messageId"], entry["tid"])
                          for entry in self.reader.entries if "tid" in entry)
        self.reader.entries.clear()

    def has_each_sale_once(self, rig, selling):
        await_positions(rig)
        self.read(rig.nodes[0].service)
        selling.counts["sales in the feed"] = self.sales.total()
        given = collections.Counter((message_id(number), issue.tid)
                                    for number, issue in selling.issued.items())
        given.update(rig.sql("SELECT message_id, tid FROM sales WHERE message_id !~ '^sale' AND tid >= 0"))
        for code in self.refusals:
            yield "feed", f"the reader was refused with {code}"
        for sale in itertools.islice((given - self.sales) + (self.sales - given), 10):
            yield "feed", f"the reader has sale {sale} {self.sales[sale]} times"
