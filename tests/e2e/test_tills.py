"""A till's sale, which the server knows from before its tokens until its cashier has seen how it ended."""
import concurrent.futures

import pytest

from api import drn, refused
from counted import MODULES
from postgres import holding
from program import scratch, wait_until
from service import serve
from utility import SERIALS, STEADY, open_utility


@pytest.fixture(scope="module")
def utility(cluster):
    with scratch() as home, open_utility(home, cluster.new_database()) as opened:
        yield opened


def open_sale(till, number):
    return till.call("POST", "/v1/till/sales", {"drn": number, "what": "10 kWh"})


def issue(till, sale, **changes):
    return till.call("POST", "/v1/tokens/credit", {"messageId": sale["id"], "isTillSale": True, "subclass": 0,
                                                   "drn": sale["drn"], "transferAmount": 100} | changes)


def settle(till, sale):
    return till.call("POST", f"/v1/till/sales/{sale['id']}/settle")


def test_a_sale_gives_its_tokens_once_and_holds_its_meter_until_it_is_closed(utility):
    till, number = utility.new_user("sell"), utility.new_meter(STEADY)
    sale = open_sale(till, number)
    assert not sale["isEarlier"] and not sale["hasTokens"]
    with refused("EOutdated", "not open for meter"):
        issue(till, sale, drn=utility.new_meter(STEADY))
    issued = issue(till, sale)
    assert issue(till, sale) == issued == settle(till, sale)["issued"]
    assert open_sale(till, issued["tokens"][0]["pan"]) == sale | {"isEarlier": True, "hasTokens": True}
    till.call("DELETE", f"/v1/till/sales/{sale['id']}")
    with refused("EOutdated"):
        issue(till, sale)
    assert settle(till, sale)["issued"] == issued and open_sale(till, number)["id"] != sale["id"]


def test_a_settled_sale_gets_no_tokens_and_says_why_it_had_none(utility):
    till, number = utility.new_user("sell"), drn(next(SERIALS))
    sale = open_sale(till, number)
    with refused("EMeter.NotFound"):
        issue(till, sale)
    settled = settle(till, sale)
    assert (settled["outcome"], settled["refusal"]["eCode"]) == ("nothing", "EMeter.NotFound")
    with refused("EOutdated"):
        issue(till, sale)


def test_a_request_that_was_let_in_before_its_sale_was_settled_gets_no_tokens(utility, folder):
    """It waits for its meter's record, which is after the sale was found to be open."""
    name = utility.service.add_user("racer", "sell")
    till = utility.as_user(name)
    sale = open_sale(till, utility.new_meter(STEADY))
    with (serve(folder, utility.service.database, modules=MODULES) as other,
          concurrent.futures.ThreadPoolExecutor(1) as thread):
        elsewhere = other.https(name)
        with holding(other.database, "LOCK TABLE key_changes"):
            asked = thread.submit(issue, till, sale)
            wait_until(lambda: utility.service.sql(
                "SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query ~ 'AS wanted'"))
            assert settle(elsewhere, sale) == {"outcome": "nothing"}
        with refused("EService", "has already said"):
            asked.result()


def test_a_till_has_only_its_own(utility):
    till, other, number = utility.new_user("sell"), utility.new_user("sell"), utility.new_meter(STEADY)
    sale = open_sale(till, number)
    assert settle(other, sale) == {"outcome": "nothing"}
    other.call("DELETE", f"/v1/till/sales/{sale['id']}")
    with refused("EOutdated"):
        issue(other, sale)
    issued = issue(till, sale)
    with refused("ECacheMiss"):
        other.call("POST", "/v1/till/reprints", {"id": issued["id"]})
    for route, name in ("sales", "sales"), ("entries", "entries"), ("shift", "totals"):
        assert [len(each.call("GET", "/v1/till/" + route)[name]) for each in (till, other)] == [1, 0]
    assert issued["tokens"][0]["tokenDec"] not in till.send("GET", "/v1/till/entries")[2]
    assert not open_sale(other, number)["isEarlier"]


def test_open_sales_are_bounded_and_bad_input_is_named(utility):
    till = utility.new_user("sell")
    for what in "", "a\nb", "a" * 201:
        with refused("EParamRange", "one line"):
            till.call("POST", "/v1/till/sales", {"drn": drn(1), "what": what})
    for serial in range(100):
        open_sale(till, drn(serial))
    with refused("EParamRange", "100 sales"):
        open_sale(till, drn(100))
    assert open_sale(till, drn(99))["isEarlier"]


def test_a_sale_that_is_older_than_the_ledger_is_not_said_to_have_failed(folder, database):
    with serve(folder, database, retention={"ledger_days": 30}) as service:
        till = service.https()
        sale = open_sale(till, drn(1))
        service.sql("UPDATE till_sales SET opened_at = now() - interval '31 days'")
        assert settle(till, sale) == {"outcome": "pruned"}


def test_a_users_revision_is_taken_but_not_required(utility):
    made = utility.call("POST", "/v1/users", {"name": "revised", "password": "a long enough phrase"})
    changed = utility.call("PATCH", "/v1/users/revised", {"disabled": True, "revision": made["revision"]})
    with refused("EOutdated", "has changed since it was read"):
        utility.call("PATCH", "/v1/users/revised", {"disabled": False, "revision": made["revision"]})
    utility.call("PATCH", "/v1/users/revised", {"disabled": True, "unitsPerDay": 50})
    latest = utility.service.cli_json("audit", "--subject", "revised")[0]
    assert latest["changes"] == [{"setting": "Units per day", "from": "no limit", "to": "50 (5.0 kWh)"}]
    assert "state: enabled" in utility.service.cli("audit", "--subject", "revised")
    assert changed["revision"] == made["revision"] + 1
    assert "without a space" in utility.service.cli("user", "set", "revised", "--supply-groups", "600 001",
                                                    status=1)
