"""The books as finance staff and a warehouse see them: the feed, voids, figures and imports."""
import csv
import fractions
import io
import urllib.parse

from api import METER
from program import wait_until
from utility import config, open_utility

TEST_SALE = {"meterConfig": METER, "subclass": 0, "transferAmount": 100}  # under a test key
PLACED = "SELECT WHERE NOT EXISTS (SELECT FROM placeable UNION SELECT FROM unplaced_past)"


def await_positions(service):
    wait_until(lambda: service.sql(PLACED))


def with_query(path, **terms):
    given = {name.rstrip("_"): value for name, value in terms.items() if value is not None}
    return f"{path}?{urllib.parse.urlencode(given)}"


class Reader:
    """Follows the feed as a warehouse does. `entries` is all that it has read."""

    def __init__(self, cursor=None, limit=None):
        self.cursor, self.limit, self.entries = cursor, limit, []

    def read(self, https):
        """Returns what is new."""
        before = len(self.entries)
        while True:
            page = https.call("GET", with_query("/v1/feed", after=self.cursor, limit=self.limit))
            self.entries += page["entries"]
            self.cursor = page["next"]
            if not page["hasMore"]:
                return self.entries[before:]

    def catch_up(self, service, https=None):
        await_positions(service)
        return self.read(https or service.https())


def entries(https, **terms):
    return https.call("GET", with_query("/v1/ledger", limit=1000, **terms))["entries"]


def entry_of(https, reply):
    """The id in the ledger of the call that got this reply."""
    return entries(https, messageId=reply["messageId"], outcome="issued")[0]["id"]


def void(https, entry, reason="The payment was reversed", **more):
    return https.call("POST", f"/v1/ledger/{entry}/void", {"reason": reason} | more)


def kwh(https, *names, **terms):
    """Figures of all the electricity that a report has, such as amount and net."""
    totals = https.call("GET", with_query("/v1/reports/sales", **{"split": "none"} | terms))["totals"]
    return [sum(fractions.Fraction(total[name]) for total in totals if total["kind"] == "Credit:Electricity")
            for name in names]


def csv_rows(https, path, **terms):
    status, _, text = https.send("GET", with_query(path, **terms))
    assert status == 200, text
    return list(csv.DictReader(io.StringIO(text)))


def write_list(file, rows):
    """Each row is a dict, and may leave columns out."""
    with open(file, "w", newline="") as out:
        writer = csv.DictWriter(out, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
    return file


def exercise(folder, cluster, succeeded):
    """For test_openapi.py."""
    with open_utility(folder / "books", cluster.new_database(), succeeded) as utility:
        call, number = utility.call, utility.new_meter()
        sale = utility.sell(number, reference="r", purpose="grant")
        void(utility.https, entry_of(utility.https, sale))
        assert utility.sell(number, reference="r", purpose="grant")["void"]
        assert len(Reader().catch_up(utility.service, utility.https)) == 4
        tried, dropped = (call("POST", "/v1/ledger-imports", {"source": "old"})["id"] for _ in range(2))
        row = config(row=1, drn=number, at="2026-01-01T10:00:00Z")
        del row["ken"]
        call("POST", f"/v1/ledger-imports/{tried}/rows", {"rows": [row]})
        call("POST", f"/v1/ledger-imports/{tried}/apply", {"dryRun": True})
        assert call("GET", f"/v1/ledger-imports/{tried}")["added"] == 1
        call("DELETE", f"/v1/ledger-imports/{dropped}")
