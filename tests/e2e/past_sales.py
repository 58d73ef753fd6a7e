"""Sales at chosen times, and what a report of them must say, worked out from their tokens."""
import collections
import datetime
import fractions
import urllib.parse
import zoneinfo

from openapi import CheckedHttps
from program import wait_until
from service import dev

IS_ADDED = "SELECT FROM sales_cursor WHERE next_id > (SELECT max(id::text)::uuid FROM requests WHERE at < %s)"
MOVE = """
    CREATE TEMP TABLE moved AS
    SELECT id, moment, (left(first_id_at(moment)::text, 14) || right(id::text, -14))::uuid AS new
    FROM requests JOIN unnest(%s::text[], %s::timestamptz[]) AS m (message_id, moment) USING (message_id);
    UPDATE sweep SET next_id = first_id_at('epoch');
    UPDATE results SET request = new, at = moment FROM moved WHERE request = id;
    UPDATE requests q SET id = new, at = moment FROM moved WHERE q.id = moved.id"""

Sale = collections.namedtuple("Sale", "at user token")


def utc(iso):
    return datetime.datetime.fromisoformat(iso + "+00:00")


def move(service, times):
    """Gives requests, by their messageIds, times in the past. The sweep starts again."""
    service.sql(MOVE, list(times), list(times.values()))


def await_totals(service, before="infinity"):
    wait_until(lambda: service.sql(IS_ADDED, before))


def report(https, **terms):
    return https.call("GET", "/v1/reports/sales?" + urllib.parse.urlencode(terms))


def figures(rows):
    """A report's rows or totals, in the form of expected()."""
    found = {(row.get("period"), row.get("user"), row.get("sgc"), row["kind"]):
             (row["count"], fractions.Fraction(row["amount"]), row["unit"]) for row in rows}
    assert len(found) == len(rows)
    return found


def expected(sales, zone="UTC", by="day", split="user,sgc"):
    """With `by` None, the totals of all periods."""
    found = {}
    for at, user, token in sales:
        period = by and at.astimezone(zoneinfo.ZoneInfo(zone)).strftime("%F" if by == "day" else "%Y-%m")
        key = (period, user if "user" in split else None, token.sgc if "sgc" in split else None,
               token.description)
        count, amount, _ = found.get(key, (0, 0, ""))
        found[key] = count + 1, amount + fractions.Fraction(token.scaledAmount), token.scaledUnitName
    return found


def exercise(folder, cluster, succeeded):
    with dev(folder / "reports", database=cluster.new_database()) as service:
        https = CheckedHttps(service.settings, succeeded).sign_in()
        https.call("POST", "/v1/tokens/meter-test", {"subclass": 0, "control": 1})
        terms = {"from": "2026-01", "until": "2100-01-01", "by": "month", "timeZone": "Asia/Kathmandu"}
        assert len(report(https, **terms)["rows"]) == 2
        assert https.send("GET", "/v1/reports/sales.csv?last=7&split=user")[0] == 200
