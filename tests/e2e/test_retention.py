"""Pruning, with the time moved on in SQL."""
import concurrent.futures
import time

from api import EXTERNAL_CLOCK, meter, refused
from program import wait_until
from rehearsal import SGC, Kmc, Module, health
from relay import VEND, Relay
from service import serve

DAY = 86400


def count(service, table):
    return service.sql(f"SELECT count(*) FROM {table}")[0][0]


def age_ledger(service, **days_by_message_id):
    """Moves requests into the past, with their ids, and the sweep to before them."""
    service.sql("""
        WITH moved AS (SELECT id, at - make_interval(days => days) AS aged
                       FROM requests JOIN unnest(%s, %s) AS age (message_id, days) USING (message_id)),
             results AS (UPDATE results SET request = first_id_at(aged) FROM moved WHERE request = id),
             sweep AS (UPDATE sweep SET next_id = (SELECT first_id_at(min(aged)) FROM moved))
        UPDATE requests q SET id = first_id_at(aged), at = aged FROM moved WHERE q.id = moved.id""",
                list(days_by_message_id), list(days_by_message_id.values()))


def let_a_day_pass(service):
    service.sql("UPDATE tid_horizon SET moved_at = moved_at - interval '25 hours'")
    wait_until(lambda: service.sql("SELECT FROM tid_horizon WHERE moved_at > now() - interval '1 hour'"))


def test_a_pruned_tid_is_never_given_again(folder, database):
    module = Module(folder, "module", "--test-keys", "--clock-offset", -5 * DAY)  # so it takes old TIDs
    settings = {"modules": [{"link": module.link}], "retention": {"tid_days": 8}}
    with module, serve(folder, database, **settings) as service:
        Kmc(folder).add_key().load(service, module)
        client, now = service.thrift(), int(time.time())

        def vend(days_ago, **config):
            then = now - days_ago * DAY
            return client.issueCreditToken(meter(**config), 0, 1, then, EXTERNAL_CLOCK)[-1].tid
        recent, under_test_key = vend(6, sgc=SGC), vend(30)
        vend(10, sgc=SGC)

        let_a_day_pass(service)
        with refused("EParamRange", "no longer kept"):
            vend(10, sgc=SGC)
        assert count(service, "used_tids") == 3  # a claim from before the horizon moved may be under way
        let_a_day_pass(service)
        wait_until(lambda: count(service, "used_tids") == 2)
        with refused("EParamRange", "no longer kept"):
            vend(10, sgc=SGC)
        assert vend(6, sgc=SGC) > recent and vend(30) > under_test_key


def test_pruning_the_ledger_keeps_recent_results_tids_and_totals(folder, database):
    with serve(folder, database, retention={"ledger_days": 30}) as service:
        client = service.thrift()
        old, kept = (client.credit(time="2026-03-02T12:00:00", message_id=name) for name in ("old", "kept"))
        # What a first commit of unknown outcome leaves, if it did not happen.
        service.sql("INSERT INTO results (request, outcome) VALUES (first_id_at('2020-01-01'), 'refused')")
        age_ledger(service, old=31, kept=29)
        wait_until(lambda: count(service, "requests") == 1)
        assert count(service, "results") == 1 and client.fetchTokenResult("kept") == kept
        assert client.credit(time="2026-03-02T12:00:00")[0].tid == old[0].tid + 2
        assert service.sql("SELECT sum(issued) FROM hourly_totals") == [(2,)]


def test_the_sweep_settles_an_old_request_of_a_living_node(folder, database):
    with serve(folder, database) as service:
        service.thrift().credit(message_id="stuck")
        service.sql("""
            DELETE FROM results;
            UPDATE requests SET at = at - interval '4 minutes', id = first_id_at(at - interval '4 minutes');
            UPDATE sweep SET next_id = first_id_at(now() - interval '5 minutes')""")
        wait_until(lambda: service.sql("SELECT outcome FROM ledger") == [("abandoned",)])


def test_a_request_is_not_given_up_while_its_link_may_still_answer(folder, database):
    with (Module(folder, "module", "--test-keys", link="tcp") as module,
          Relay(module.port) as link,
          serve(folder, database,
                modules=[{"link": f"tcp://127.0.0.1:{link.port}?timeout_ms=600000"}]) as node,
          concurrent.futures.ThreadPoolExecutor(1) as thread):
        link.trap(VEND, "hold_reply")
        vend = thread.submit(node.thrift().credit)
        wait_until(link.has_sprung)
        node.sql("UPDATE requests SET at = at - interval '9 minutes'")
        assert node.sql("CALL settle(first_id_at('epoch'), first_id_at(now()), now(), NULL)") == [(0,)]
        link.mend()
        assert vend.result()


def test_only_expired_access_tokens_old_misses_and_past_spending_are_pruned(folder, database):
    with serve(folder, database) as service:
        expired = service.thrift()
        with refused("ECacheMiss"):
            expired.fetchTokenResult("old")
        service.sql("UPDATE access_tokens SET expires_at = now()")
        service.sql("UPDATE misses SET at = at - interval '1 hour'")
        client = service.thrift(service.add_user("capped", "vend", "--units-per-day", 100))
        client.credit()
        service.sql("UPDATE spending SET day = day - 2")
        client.credit()
        with refused("ECacheMiss"):
            client.fetchTokenResult("new")
        wait_until(lambda: service.sql("SELECT DISTINCT day > current_date - 2 FROM spending") == [(True,)])
        assert count(service, "access_tokens") == 1
        assert service.sql("SELECT message_id FROM misses") == [("new",)]
        with refused("EAuthentication.Permission", "a day"):
            client.credit(amount=1)


def test_a_vend_that_fails_does_not_count_against_the_daily_limit(folder, database):
    with (Module(folder, "module", "--test-keys", link="tcp") as module,
          Relay(module.port) as link,
          serve(folder, database, modules=[{"link": f"tcp://127.0.0.1:{link.port}"}]) as service,
          concurrent.futures.ThreadPoolExecutor(1) as thread):
        client = service.thrift(service.add_user("capped", "vend", "--units-per-day", 100))
        link.trap(VEND, "hold_reply")
        vend = thread.submit(client.credit)
        wait_until(link.has_sprung)
        assert service.sql("SELECT sum(amount) FROM spending") == [(100,)]
        link.cut()
        with refused("ESm"):
            vend.result()
        link.mend()
        wait_until(lambda: health(service) == ["ready"])
        assert client.credit()
        with refused("EAuthentication.Permission", "a day"):
            client.credit(amount=1)
