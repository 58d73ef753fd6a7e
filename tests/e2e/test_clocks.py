"""Selling, records and pruning when the database's clock, a node's, or both are wrong."""
import concurrent.futures
import time

import pytest

from api import EXTERNAL_CLOCK, drn, meter, refused
from clocks import DAY, MINUTE, YEAR, Clock
from counted import await_sale, await_trouble, counted_node, metric, readiness, sell, total_issued
from postgres import Cluster
from program import run, scratch, wait_until
from rehearsal import SGC
from relay import FIRST_COMMIT, Relay
from service import serve

RETENTION = {"tid_days": 8, "ledger_days": 1}
DEBUG = {"level": "debug"}
# Each that runs at least every two seconds.
JOBS = ("probe", "status", "modules", "nodes", "excesses", "sweep", "census", "drafts", "retention",
        "sign-ins", "positions", "imports", "seal", "seal-pruning")


@pytest.fixture(scope="module")
def database_clock():
    with scratch() as home:
        yield Clock(home / "clock")


@pytest.fixture(scope="module")
def cluster(database_clock):
    with scratch() as home, Cluster(home / "postgres", env=database_clock.env) as running:
        yield running


@pytest.fixture
def node_clock(folder):
    return Clock(folder / "clock")


@pytest.fixture
def node(folder, database, node_clock, database_clock):
    with counted_node(folder, database, env=node_clock.env, retention=RETENTION, log=DEBUG) as service:
        yield service
        database_clock.set(0)


def iso(seconds_from_now):
    return time.strftime("%FT%TZ", time.gmtime(time.time() + seconds_from_now))


def sales_of_this_minute(node):
    entries = node.https().call("GET", f"/v1/ledger?from={iso(-MINUTE)}&until={iso(2)}")["entries"]
    return [entry["messageId"] for entry in entries if entry["outcome"] == "issued"]


@pytest.mark.parametrize("jump", [120 * DAY, -30 * DAY])
def test_a_jump_of_the_databases_clock_stops_sales_only_while_it_lasts(node, database_clock, jump):
    client = node.thrift()
    before = sell(client, message_id="before")
    database_clock.set(jump)
    with refused("EService", "clock"):
        sell(client)
    await_trouble(node, "clock")
    node.await_jobs(*JOBS)
    with refused("EService", "clock"):
        sell(client)
    database_clock.set(0)
    assert await_sale(node, client, message_id="after").tid > before.tid
    assert sales_of_this_minute(node) == ["after", "before"] and total_issued(node) == 2
    assert node.sql("SELECT minute, moved_at < now() FROM tid_horizon") == [(0, True)]
    assert "balanced" in node.cli("reconcile")


@pytest.mark.parametrize("jump", [2 * YEAR, -2 * YEAR])
def test_a_jump_of_both_clocks_deletes_nothing(node, node_clock, database_clock, jump):
    user = node.add_user("capped", "vend", "--units-per-day", 200)
    before = sell(node.thrift(user), message_id="before")
    for clock in node_clock, database_clock:
        clock.set(jump)
    node.await_jobs(*JOBS, turns=2, outcome="done")
    for clock in node_clock, database_clock:
        clock.set(0)
    wait_until(lambda: readiness(node)[0] == 200)
    node.await_jobs(*JOBS, outcome="done")
    client = node.thrift(user)
    assert await_sale(node, client, message_id="after").tid > before.tid
    with refused("EAuthentication.Permission", "a day"):
        sell(client)
    assert sales_of_this_minute(node) == ["after", "before"] and total_issued(node) == 2
    assert node.sql("SELECT count(*) FROM used_tids") == [(2,)]
    assert "balanced" in node.cli("reconcile")


@pytest.mark.parametrize("skew", [4 * MINUTE, -10 * MINUTE])
def test_a_node_that_is_minutes_out_sells_and_its_records_bear_the_true_time(node, node_clock, skew):
    client = node.thrift()
    assert "EAlert.ClockSkew" not in client.alerts()
    node_clock.set(skew)
    sell(client, message_id="skewed")
    assert f"{abs(skew)} s {'ahead' if skew > 0 else 'behind'}" in client.alerts()["EAlert.ClockSkew"]
    assert metric(node, "stsvend_clock_skew_seconds") == pytest.approx(skew, abs=1)
    assert sales_of_this_minute(node) == ["skewed"] and total_issued(node) == 1
    assert node.sql("SELECT id BETWEEN first_id_at(at - interval '5 s') AND first_id_at(at + interval '1 s') "
                    "FROM requests") == [(True,)]


def test_the_database_may_step_by_minutes_without_costing_a_sale_or_a_total(node, database_clock):
    client = node.thrift()
    for step in 0, 4 * MINUTE, -10 * MINUTE, 0:
        database_clock.set(step)
        sell(client)
        node.await_jobs(*JOBS, outcome="done")
    assert total_issued(node) == 4


@pytest.mark.parametrize("jump", [6 * DAY, 9 * YEAR, -DAY])
def test_a_node_far_out_sells_nothing_until_it_is_mended(folder, node, node_clock, jump):
    client = node.thrift()
    first = sell(client, message_id="first")
    node_clock.set(jump)
    with refused("EService", "clock"):
        sell(client)
    assert readiness(node)[0] == 503 and metric(node, "stsvend_ready") == 0
    assert "clock" in client.alerts()["EAlert.CannotSell"]
    assert "clock_skew_seconds" in run("check", "--config", folder / "serve.yaml", env=node_clock.env,
                                       status=1).stdout
    assert client.fetchTokenResult("first")[-1] == first
    with refused("EService", "clocks of this node and the database disagree"):
        client.fetchTokenResult("never sent")
    node_clock.set(0)
    assert await_sale(node, client, message_id="second").tid - first.tid in (1, 2)
    assert sales_of_this_minute(node) == ["second", "first"]


def test_a_miss_that_was_dated_in_the_past_still_rules_out_a_held_request(folder, cluster, database,
                                                                          database_clock):
    with (Relay(cluster.port) as link, concurrent.futures.ThreadPoolExecutor(1) as thread,
          serve(folder, database.replace(f":{cluster.port}/", f":{link.port}/"), log=DEBUG,
                database={"timeout_seconds": 20}) as node):
        client, fetcher = node.thrift(), node.thrift()
        link.trap(FIRST_COMMIT, "hold_request")
        vend = thread.submit(client.credit, message_id="held")
        wait_until(link.has_sprung)
        database_clock.set(-2 * MINUTE)
        wait_until(lambda: "EAlert.ClockSkew" in fetcher.alerts())
        with refused("ECacheMiss"):
            fetcher.fetchTokenResult("held")
        database_clock.set(0)
        node.await_jobs(*JOBS, outcome="done")
        link.mend()
        with refused("EService", "has already said"):
            vend.result()


def test_the_limit_is_a_setting(folder, database, node_clock):
    with counted_node(folder, database, env=node_clock.env, limits={"clock_skew_seconds": 60}) as node:
        node_clock.set(2 * MINUTE)
        assert readiness(node) == (503, "this node's clock is 120 s ahead of the database's")


@pytest.mark.parametrize("pruned", [(), ("used_tids",), ("requests", "results")], ids=str)
def test_what_an_older_version_left_after_a_jump_is_repaired(folder, database, pruned):
    hour_ago = int(time.time()) - 3600

    def backdated(client):
        return client.issueCreditToken(meter(drn=drn(1), sgc=SGC), 0, 1, hour_ago, EXTERNAL_CLOCK)[-1]

    with counted_node(folder, database) as node:
        client = node.thrift()
        tids = [token.tid for token in (sell(client), sell(client), sell(client), backdated(client))]
    as_version_0_1_0_leaves_it(node, pruned)
    with counted_node(folder, database) as node:
        client = node.thrift()
        assert sell(client).tid > max(tids) and backdated(client).tid not in tids
        wait_until(lambda: node.sql("SELECT next_id < first_id_at(now()) FROM sweep") == [(True,)])
        assert total_issued(node) >= 4 if "requests" in pruned else total_issued(node) == 6


def test_if_tids_and_ledger_are_both_gone_it_waits_out_the_modules_window(folder, database):
    with counted_node(folder, database) as node:
        sell(node.thrift())
    as_version_0_1_0_leaves_it(node, ("used_tids", "requests", "results"))
    (day,), = node.sql("SELECT to_char(max(hour) AT TIME ZONE 'UTC' + '7 days 1 hour', 'YYYY-MM-DD') "
                       "FROM hourly_totals")
    with counted_node(folder, database) as node:
        assert readiness(node)[1].startswith(f"the database refuses TIDs before {day}")
        with refused("EParamRange", "no longer kept"):
            sell(node.thrift())


def as_version_0_1_0_leaves_it(node, pruned):
    """After its database's clock was 120 days ahead for a moment. Its sweep had counted every sale."""
    node.sql("""
        INSERT INTO hourly_totals
        SELECT * FROM totals_between(first_id_at('epoch'), first_id_at(now() + interval '1 day'));
        UPDATE sweep SET next_id = first_id_at(now() + interval '120 days');
        UPDATE tid_horizon SET moved_at = now() + interval '120 days',
                               minute = extract(epoch FROM now() + interval '30 days') / 60""")
    for table in pruned:
        node.sql(f"DELETE FROM {table}")


@pytest.mark.parametrize("moved_at", ["0", "55 days"])
def test_an_operators_fence_is_left_standing(node, moved_at):
    node.sql("""UPDATE tid_horizon SET moved_at = now() + %s,
                                       minute = extract(epoch FROM now() + interval '30 min') / 60""",
             moved_at)
    await_trouble(node, "refuses TIDs before")
    node.await_jobs(*JOBS, outcome="done")
    with refused("EParamRange", "no longer kept"):
        sell(node.thrift())
