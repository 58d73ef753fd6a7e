"""What must hold when the faults are over. Each check yields violations: a word and a sentence."""
import collections
import concurrent.futures
import json
import subprocess
import time

from api import Thrift, drn, to
from program import BINARY, run
from rehearsal import SGC
from rig import PLAIN
from sales import AWAY_TI, HOME_TI, Issue, meter_config


def all_is_settled(rig):
    deadline = time.monotonic() + 200  # at worst a request is settled when it is three minutes old
    while (count := rig.sql("SELECT count(*) FROM ledger WHERE outcome IS NULL")[0][0]) > 0:
        if time.monotonic() > deadline:
            yield "unsettled", f"{count} requests have no result"
            return
        time.sleep(0.5)


def ledger_agrees(rig, selling):
    """The ledger has the tokens that clients were given, once each, and no others."""
    unmatched = dict(selling.issued)
    for name, tid, tokens in rig.sql("""SELECT message_id, tid, concat_ws(' ', key_change, token) FROM ledger
                                        WHERE outcome = 'issued' AND message_id LIKE 'sale-%'"""):
        number = int(name.removeprefix("sale-"))
        if number in selling.denied:
            yield "denied", f"sale {number} has tokens, yet its client was told {selling.denied[number]}"
        elif unmatched.pop(number, None) != Issue(tid, tokens):
            yield "unclaimed", f"sale {number} has tokens that its client was not given"
    for number in unmatched:
        yield "lost", f"the ledger lacks the tokens of sale {number}"


def no_tid_repeats(rig, selling):
    given = collections.Counter((selling.sales[number].meter, tid)
                                for number, (tid, _) in selling.issued.items())
    for (meter, tid), count in given.items():
        if count > 1:
            yield "repeated", f"meter {meter} got TID {tid} {count} times"
    for pan, minute in rig.sql("""SELECT pan, minute FROM requests WHERE minute IS NOT NULL
                                  GROUP BY 1, 2 HAVING count(*) > 1"""):
        yield "repeated", f"two requests for {pan} took minute {minute}"


def totals_agree(rig, selling):
    """Also shows that every record bears a time from within the run, unless all clocks agreed on another."""
    totals = rig.nodes[0].service.https().call("GET", "/v1/totals")["totals"]
    given = len(selling.issued) + selling.counts["sales by number"]
    if (counted := sum(hour["issued"] for hour in totals)) != given:
        yield "totals", f"the totals have {counted} sales, and clients got {given}"
    for count, in rig.sql("""
            SELECT count(*) FROM requests q JOIN results r ON r.request = q.id
            WHERE least(q.at, CASE WHEN NOT %s THEN r.at END)
                  < (SELECT min(applied_at) FROM migrations) - %s::interval AND (outcome = 'issued' OR NOT %s)
               OR greatest(q.at, r.at) > now() + interval '5 s' HAVING count(*) > 0""",
                          selling.has_met_wrong_dates, f"{5 + selling.deepest_dip_seconds} s",
                          selling.has_met_wrong_dates):
        yield "misdated", f"{count} records bear a time from outside the run"


def counters_reconcile(rig, selling):
    report = json.loads(subprocess.run([BINARY, "reconcile", "--json", "--client",
                                        rig.nodes[0].service.client_file], stdout=subprocess.PIPE).stdout)
    periods = report["periods"]
    for name in "used", "charged", "unknown":
        selling.counts[f"transactions {name}"] = sum(period[name] for period in periods)
    if report["unread"] or len(periods) != len(rig.modules):
        yield "counters", f"there are {len(periods)} periods, and {report['unread']} were not read"
    for period in periods:
        if period["discrepancy"] != 0 or period["inFlight"] != 0:
            yield "counters", f"module {period['moduleId']} is out by {period['discrepancy']}"
    if selling.counts["transactions charged"] < len(selling.issued):
        yield "counters", "fewer transactions were charged than tokens were given"


def meters_accept(rig, selling):
    by_meter = collections.defaultdict(list)
    for number, issue in selling.issued.items():
        by_meter[selling.sales[number].meter].append((issue, number))
    client = Thrift(rig.nodes[0].service.settings, rig.access_tokens[PLAIN])
    ways_home = {meter: client.issueKeyChangeTokens(meter_config(meter, ti=AWAY_TI), to(SGC, 1, HOME_TI))
                 for meter in by_meter}
    files = {meter: rig.folder / f"{meter}.meter" for meter in by_meter}
    for meter, file in files.items():
        run("meter", "new", file, "--drn", drn(meter + 1), "--kmc", rig.kmc.folder, "--sgc", SGC)

    def enter(meter):
        way_home = [token.tokenDec for token in ways_home[meter]]
        return list(meter_accepts(files[meter], sorted(by_meter[meter]), way_home, selling.sales))
    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        for violations in threads.map(enter, by_meter):
            yield from violations


def meter_accepts(file, issues, way_home, sales):
    """In order of TID, since a meter keeps only 50. After a key change, `way_home` takes it back."""
    whole_set = [("1stKCT", None, None), ("2ndKCT", None, None), ("3rdKCT", None, None),
                 ("Accept", None, None)]
    tokens, expected = [], []
    for issue, number in issues:
        sale = sales[number]
        credit = [("Accept", issue.tid, sale.units / 10)]
        tokens += issue.tokens.split() + (way_home if sale.changes_key else [])
        replies = whole_set + credit + whole_set if sale.changes_key else credit
        expected += [(number, reply) for reply in replies]
    entered = subprocess.run([BINARY, "meter", "enter", file, "--json"], input="\n".join(tokens),
                             stdout=subprocess.PIPE, text=True)
    results = json.loads(entered.stdout)["results"]
    if len(results) != len(expected):
        yield "rejected", f"{file.name} got {len(results)} tokens for {len(expected)}"
        return
    for (number, wanted), result in zip(expected, results):
        got = result["result"], result.get("tid"), float(result["amount"]) if "amount" in result else None
        if got != wanted:
            yield "rejected", f"the meter of sale {number} says {got}, not {wanted}"


def log_verifies(rig, selling):
    """Against each node's checkpoint, with no row left unsealed."""
    for node in rig.nodes:
        for finding in rig.seal_key.settled_verdict(rig.url, node.service)["findings"][:10]:
            yield "seal", str(finding)
