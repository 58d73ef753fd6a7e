"""Reports of sales equal the tokens that were given, whatever has become of the ledger and the clocks."""
import concurrent.futures
import contextlib
import csv
import datetime
import io
import random
import stat
import types
import zoneinfo

import pytest

from api import MANUAL, drn, meter, refused, to
from clocks import MINUTE, Clock
from counted import await_sale, counted_node, sell
from postgres import Cluster, holding, query
from program import run, scratch, wait_until
from relay import SECOND_COMMIT
from past_sales import Sale, await_totals, exercise, expected, figures, move, report, utc
from service import serve
from test_upgrade import released_database  # noqa: F401

ZONES = ("UTC", "Africa/Nairobi", "Asia/Kolkata", "Asia/Kathmandu", "Pacific/Chatham", "America/St_Johns",
         "Europe/London", "Australia/Lord_Howe", "America/Havana", "America/Santiago", "Pacific/Kiritimati")
# Ends of months, and days on which some of those zones change their clocks, two of them at midnight.
DAYS = "2025-03-09", "2025-03-30", "2025-04-01", "2025-04-06", "2025-09-07", "2025-11-01", "2025-11-02"
AMOUNTS = 1, 12.5, 16383, 16385, 180223, 18201624
MONEY = 1, 500_000, -123456789, 2**63, 1e30, 1.82e35, -1.82e35
FORMULA = "=shop"


def sell_at_random(node, draw, count):
    clients = {user: node.thrift(user.lstrip("=")) for user in ("admin", "kiosk", FORMULA)}
    sales = {}
    for number in range(count):
        user, subclass = draw.choice(list(clients)), draw.choice([0, 0, 1, 2, 3, 4, 4, 5])
        config = meter(drn=drn(number), sgc=draw.choice([201457, 123457]), **MANUAL)
        token = clients[user].credit(config, draw.choice(MONEY if subclass > 3 else AMOUNTS), subclass,
                                     time="2014-06-01T12:00:00", message_id=str(number))[-1]
        at = utc(draw.choice(DAYS) + "T00:00") + datetime.timedelta(
            minutes=15 * draw.randrange(-60, 60),
            microseconds=draw.choice([0, -1, draw.randrange(900_000_000)]))
        sales[str(number)] = Sale(at, user, token)
    move(node, {name: sale.at for name, sale in sales.items()})
    return list(sales.values())


@pytest.fixture(scope="module")
def shop(cluster):
    with (scratch() as home,
          serve(home, cluster.new_database(), reports={"time_zone": "Asia/Kathmandu"}) as node):
        node.add_user("kiosk")
        node.add_user("shop")
        sales = sell_at_random(node, random.Random(62055), 900)
        node.sql("UPDATE users SET name = %s WHERE name = 'shop'", FORMULA)  # which no command would allow
        await_totals(node)
        yield types.SimpleNamespace(node=node, sales=sales, https=node.https())


def check_random_reports(shop, seed):
    draw = random.Random(seed)
    for zone in ZONES * 4:
        def end():
            day = datetime.datetime.fromisoformat(draw.choice(DAYS)).replace(tzinfo=zoneinfo.ZoneInfo(zone))
            moment = draw.choice(shop.sales).at.replace(microsecond=0)
            return draw.choice([(day.astimezone(datetime.UTC), day.strftime("%F"))] * 2 + [
                (moment, moment.strftime("%FT%TZ")), (moment, moment.astimezone(day.tzinfo).isoformat())])
        (since, from_text), (until, until_text) = sorted([end(), end()])
        if since == until:
            continue
        shape = {"by": draw.choice(["day", "month"]),
                 "split": draw.choice(["user,sgc", "user", "sgc", "none"])}
        only = draw.choice([{}, {}, {"user": "kiosk"}, {"sgc": 123457}, {"user": FORMULA, "sgc": 201457}])
        found = report(shop.https, timeZone=zone, until=until_text, **{"from": from_text}, **shape, **only)
        sales = [sale for sale in shop.sales if since <= sale.at < until
                 and only.items() <= {"user": sale.user, "sgc": sale.token.sgc}.items()]
        assert figures(found["rows"]) == expected(sales, zone, **shape), (zone, from_text, until_text)
        assert figures(found["totals"]) == expected(sales, by=None, split="")


@pytest.mark.parametrize("zone", ZONES)
def test_days_follow_the_time_zone(shop, zone):
    assert figures(report(shop.https, timeZone=zone.lower())["rows"]) == expected(shop.sales, zone)


def test_any_report_equals_the_tokens_to_the_digit(shop):
    check_random_reports(shop, 1)


def test_a_day_whose_midnight_comes_twice_starts_at_the_first(shop):
    found = report(shop.https, timeZone="America/Havana", until="2025-11-03", **{"from": "2025-11-02"})
    assert (found["from"], found["until"]) == ("2025-11-02T04:00:00Z", "2025-11-03T05:00:00Z")


def test_it_is_right_while_the_totals_are_half_made_and_when_they_are_made_again(shop):
    totals = "SELECT * FROM sales_totals ORDER BY minutes, starts, user_id, sgc, subclass"
    before = shop.node.sql(totals)
    # The job must write the totals, so a lock that lets only readers in holds it wherever it stands.
    while True:
        shop.node.sql("UPDATE sweep SET next_id = first_id_at('2025-04-01 01:07')")
        with holding(shop.node.database, "LOCK sales_totals IN SHARE MODE"):
            if len(shop.node.sql(totals)) < len(before):
                check_random_reports(shop, 2)
                break
    await_totals(shop.node)
    assert shop.node.sql(totals) == before


def test_a_user_who_is_limited_to_supply_groups_sees_only_those(shop):
    https = shop.node.https(shop.node.add_user("regional", "operate", "--supply-groups", 123457))
    own = [sale for sale in shop.sales if sale.token.sgc == 123457]
    assert figures(report(https, split="none")["rows"]) == expected(own, "Asia/Kathmandu", split="")
    with refused("EAuthentication.Permission", "201457"):
        report(https, sgc=201457)
    for path in "/v1/reports/sales", "/v1/reports/sales.csv":
        assert shop.node.https("kiosk").send("GET", path)[0] == 403


@pytest.mark.parametrize("terms, words", [
    ({"timeZone": "Mars/Olympus"}, "Africa/Nairobi"), ({"timeZone": "+03:00"}, "timeZone"),
    ({"timeZone": "CET"}, "timeZone"), ({"timeZone": "UTC'; --"}, "timeZone"),
    ({"by": "week"}, "day or month"), ({"from": "2025-02-30"}, "from is"),
    ({"until": "1/3/2025"}, "until is"), ({"sgc": "x"}, "whole number"),
    ({"sgc": 10**6}, "sgc"), ({"split": "meter"}, "split"), ({"last": 0}, "last"),
    ({"last": 1, "from": "2025-01"}, "not both"),
    ({"from": "2025-03-01", "until": "2025-03-01"}, "day after"),
], ids=str)
def test_a_bad_term_is_named(shop, terms, words):
    with refused("EParamRange", words):
        report(shop.https, **terms)


def test_the_widest_dates_are_taken(shop):
    found = report(shop.https, until="9999-12-31", timeZone="Pacific/Pago_Pago", **{"from": "0000-01-01"})
    assert sum(total["count"] for total in found["totals"]) == len(shop.sales)


def test_the_command_gives_a_table_json_and_csv(shop, folder):
    month = "--month", "2025-03", "--by", "month"
    found = shop.node.cli_json("report", *month)
    assert found == shop.node.cli_json("report", "sales", *month)
    assert figures(found["rows"]) == {key: value for key, value in expected(
        shop.sales, "Asia/Kathmandu", "month").items() if key[0] == "2025-03"}
    table = [line.split() for line in shop.node.cli("report", *month).splitlines()]
    assert all(["Total", total["kind"], str(total["count"]), total["amount"], total["unit"]] in table
               for total in found["totals"])

    shop.node.cli("report", *month, "--out", folder / "march.csv")
    text = (folder / "march.csv").read_text()
    assert text == shop.node.cli("report", *month, "--csv") and text[0] == "\ufeff"
    assert stat.S_IMODE((folder / "march.csv").stat().st_mode) == 0o600
    assert list(csv.DictReader(io.StringIO(text[1:]))) == [
        {name: str(value).replace("=", "'=") for name, value in row.items()} | {"time_zone": "Asia/Kathmandu"}
        for row in found["rows"]]

    assert "timeZone" in shop.node.cli("report", "--time-zone", "x", "--out", folder / "march.csv", status=1)
    assert [file.read_text() for file in folder.iterdir()] == [text]
    assert "--month" in shop.node.cli("report", "--month", "March", status=1)
    assert "after `sales`" in run("report", "--by", "month", "sales", status=2).stderr


def test_each_issued_call_counts_once_and_at_once(service):
    client = service.thrift(service.add_user("once", "vend,engineer", "--safe-replay", "on"))
    https = service.https()
    for _ in range(2):
        client.credit(message_id="replayed")
    client.fetchTokenResult("replayed")
    with refused("EParamRange"):
        client.credit(amount=-1)
    client.credit(meter(newConfig=to(201461, 8)), 16385)
    client.issueKeyChangeTokens(meter(), to(201461, 8))
    client.issueMseToken(meter(), 0, 5000, 0, 0)
    client.issueMseToken(meter(), 10, 1, 0, 0)
    client.issueSetControlToken(meter(), True, 6, 1, 0, 0)
    https.call("POST", "/v1/tokens/meter-test", {"subclass": 0, "control": 1})
    rows = report(https, user="once", last=2, by="month")["rows"]
    assert [(row["sgc"], row["kind"], row["count"], row.get("amount")) for row in rows] == [
        (201457, "Credit:Electricity", 1, "10.0"), (201457, "SetMaximumPowerLimit", 1, None),
        (201457, "SetControlElement", 2, None), (201461, "Credit:Electricity", 1, "1639.4"),
        (201461, "KeyChange", 1, None)]
    assert report(https)["totals"][-1] == {"kind": "InitMeterTest", "count": 1}


def test_two_nodes_count_a_late_result_once(folder, cluster, database, link):
    def check():
        for node in near, far:
            assert figures(report(node.https())["totals"]) == expected(sales, by=None, split="")

    def sell_many(node):
        client = node.thrift()
        return [Sale(None, "admin", client.credit(meter(drn=drn(each)), each + 1)[-1]) for each in range(40)]

    def sweep_to_the_present():
        """Finds no totals if a node has meanwhile taken the sweep back, as it does with one so far ahead."""
        near.sql("CALL advance_sweep(now(), '-1 s', 10000, NULL)")
        near.sql("CALL advance_sales_totals(now(), '-1 s', 10000, NULL)")
        return near.sql("SELECT sum(sales) FROM sales_totals GROUP BY minutes")

    url = database.replace(f":{cluster.port}/", f":{link.port}/")
    with (serve(folder / "near", database) as near,
          serve(folder / "far", url, admin_url=database, database={"timeout_seconds": 20}) as far,
          concurrent.futures.ThreadPoolExecutor(2) as threads):
        sales = sum(threads.map(sell_many, [near, far]), [])
        client = far.thrift()
        link.trap(SECOND_COMMIT, "hold_request")
        late = threads.submit(client.credit, amount=777, message_id="late")
        wait_until(link.has_sprung)
        sales += sell_many(near)
        assert wait_until(sweep_to_the_present) == [(80,)] * 3  # it stops at the open request
        check()
        link.mend()
        sales.append(Sale(None, "admin", late.result()[-1]))
        check()
        assert wait_until(sweep_to_the_present) == [(121,)] * 3
        check()


def test_totals_outlive_pruning_and_a_rewind_after_it(folder, database):
    with serve(folder, database, retention={"ledger_days": 30}) as node:
        client, https = node.thrift(), node.https()
        sales = {str(number): Sale(utc(f"2025-03-31T18:{number:02}"), "admin",
                                   client.credit(amount=number + 1, message_id=str(number))[-1])
                 for number in range(40)}
        move(node, {name: sale.at for name, sale in sales.items()})
        wait_until(lambda: not node.sql("SELECT FROM requests"))
        node.sql("UPDATE sweep SET next_id = first_id_at('epoch')")
        for zone in "Asia/Kathmandu", "Asia/Kolkata":
            assert figures(report(https, timeZone=zone)["rows"]) == expected(sales.values(), zone)
        with refused("EParamRange", "pruned", "2025-03-31T18:15:00Z"):
            report(https, until="2025-03-31T18:20:00Z")


@pytest.mark.parametrize("skew", ["9 years", "-10 minutes"])
def test_sales_of_an_earlier_release_are_added(folder, released_database, skew):  # noqa: F811
    def check():
        rows = report(https, until="2026-12-21T16:34:00Z", **{"from": "2026-12-21"})["rows"]
        assert rows == report(https)["rows"]
        assert [(row["user"], row["sgc"], row["count"], row["amount"]) for row in rows] == [
            ("admin", 123457, 1, "10.0"), ("admin", 201457, 2, "20.0"), ("replayer", 201457, 1, "10.0")]

    query(released_database, """
        WITH moved AS (SELECT id, first_id_at(at + %s) AS new FROM requests WHERE message_id = 'sale'),
             results AS (UPDATE results SET request = new FROM moved WHERE request = id)
        UPDATE requests q SET id = new FROM moved WHERE q.id = moved.id""", skew)
    run("migrate", "--database", released_database)
    with contextlib.ExitStack() as lock:
        lock.enter_context(holding(released_database, "LOCK sales_totals IN SHARE MODE"))
        with serve(folder, released_database) as node:
            https = node.https()
            check()
            lock.close()
            wait_until(lambda: node.sql("SELECT FROM sales_totals"))
            check()
            for sgc, count in (123457, 1), (201457, 4), (20145, 0):
                assert len(https.call("GET", f"/v1/ledger?sgc={sgc}")["entries"]) == count


def test_clocks_that_jump_count_no_sale_twice(folder):
    clock = Clock(folder / "clock")
    with (Cluster(folder / "postgres", env=clock.env) as cluster,
          counted_node(folder, cluster.new_database(), env=clock.env,
                       sign_in={"token_seconds": 3600}) as node):
        client = node.thrift()
        sell(client)
        for count, offset in enumerate([10 * MINUTE, 20 * MINUTE, 0, 30 * MINUTE], 2):
            clock.set(offset)
            await_sale(node, client)
            if offset:
                await_totals(node, node.sql("SELECT now() - interval '5 min'")[0][0])
            assert [(total["count"], total["amount"]) for total in report(node.https())["totals"]] == [
                (count, f"{10 * count}.0")]
        assert node.sql("SELECT sum(sales) FROM sales_totals GROUP BY minutes") == [(4,)] * 3


def test_a_wrong_time_zone_in_the_settings_is_named(folder, database):
    with serve(folder, database, reports={"time_zone": "Nairobi"}) as node:
        with refused("EPrefRange", "reports.time_zone"):
            report(node.https())
        assert "reports.time_zone" in node.flush_log() and node.thrift().credit()


def test_replies_fit_their_description(folder, cluster):
    succeeded = set()
    exercise(folder, cluster, succeeded)
    assert {"GET /v1/reports/sales", "GET /v1/reports/sales.csv"} <= succeeded
