"""The counter: no sale is made twice or lost, whatever becomes of replies, pages and tabs."""
import collections
import datetime
import os
import random
import re
import zoneinfo

import pytest

from api import drn
from counter import TOKENS, Counter, open_site
from program import wait_until
from rehearsal import SGC
from service import PASSWORD
from utility import SERIALS, STEADY, WallMeter

REPEATED = re.compile(r"This is the sale of \d\d:\d\d: ")


@pytest.fixture(scope="module")
def site(cluster):
    with open_site(cluster) as opened:
        yield opened


def counter_for(site, *user):
    driver = site.console.driver
    for tab in driver.window_handles[1:]:
        driver.switch_to.window(tab)
        driver.close()
    driver.switch_to.window(driver.window_handles[0])
    counter = Counter(site.utility, site.console, site.home)
    counter.sign_in(site.utility.service.add_user(f"cashier-{next(SERIALS)}", *user))
    return counter


@pytest.fixture
def till(site):
    return counter_for(site, "sell", "--tokens-per-meter", 1000)


@pytest.fixture
def engineer(site):
    return counter_for(site, "sell,engineer")


def with_the_key_typed_in(till):
    till.reload()
    till.console.find("//summary[. = 'Give the key by hand']").click()
    return {"Supply group": STEADY}


def after_new_sale(till):
    till.console.press("New sale")


def after_another_customer(till):
    assert "Issued" in till.sell(till.utility.new_meter(STEADY), 7)


@pytest.mark.parametrize("detour", [with_the_key_typed_in, after_new_sale, after_another_customer,
                                    Counter.new_tab, lambda till: None])
def test_a_sale_whose_reply_was_lost_stays_on_the_page_and_is_not_made_again(till, detour):
    number = till.utility.new_meter(STEADY)
    till.cut("lost reply")
    assert "not known yet whether this was sold" in till.sell(number, 20)
    till.mend()
    fields = detour(till) or {}
    till.console.see("20.0 kWh of electricity", ".unanswered")
    till.console.check_layout("unanswered")
    outcome = till.sell(number, 20, **fields)
    assert outcome.startswith("Nothing new was sold") and REPEATED.search(outcome)
    assert till.sold(number) == [till.token()] and not till.console.all(".outcome .good")
    wait_until(lambda: not till.open_sales() and not till.console.all(".unanswered"))


def test_a_tab_remembers_its_own_sale_after_another_has_fetched_it(till):
    number, first_tab = till.utility.new_meter(STEADY), till.console.driver.current_window_handle
    till.cut("lost reply")
    till.sell(number, 20)
    till.mend()
    till.new_tab()
    till.console.go("Dashboard")
    till.console.find("//a[. = 'See them']").click()
    till.console.submit("Show its receipt", "This is the sale of")
    wait_until(lambda: not till.open_sales())
    till.console.driver.switch_to.window(first_tab)
    assert REPEATED.search(till.sell(number, 20)) and till.sold(number) == [till.token()]


def test_a_receipt_that_a_reload_takes_away_at_once_counts_as_unseen(till):
    number = till.utility.new_meter(STEADY)
    till.script("window.setTimeout = () => {}")
    assert "Issued" in till.sell(number, 20)
    till.reload()
    assert REPEATED.search(till.sell(number, 20)) and till.sold(number) == [till.token()]


@pytest.mark.parametrize("call", ["POST /v1/till/lookups", "POST /v1/till/sales$", "/settle"])
def test_a_second_try_that_fails_too_does_not_say_that_the_first_sold_nothing(till, call):
    number = till.utility.new_meter(STEADY)
    till.cut("lost reply")
    till.sell(number, 20)
    till.cut("lost request", call)
    assert till.sell(number, 20).startswith("Nothing new was sold. It is not known yet")
    till.mend()
    assert REPEATED.search(till.sell(number, 20)) and till.sold(number) == [till.token()]


def test_a_second_press_keeps_the_receipt_while_the_network_is_down(till):
    number = till.utility.new_meter(STEADY)
    till.sell(number, 20)
    till.cut("lost request", "")
    assert REPEATED.search(till.sell(number, 20)) and till.sold(number) == [till.token()]


def test_a_slow_receipt_that_is_left_as_it_comes_counts_as_unseen(till):
    number = till.utility.new_meter(STEADY)
    till.script("""let now = 0;
                   performance.now = () => now += 5000;
                   window.timers = [];
                   window.setTimeout = (wake) => timers.push(wake);""")
    assert "Issued" in till.sell(number, 20)
    till.console.press("New sale")
    till.script("timers.forEach((wake) => wake())")
    assert REPEATED.search(till.sell(number, 20)) and till.sold(number) == [till.token()]


def test_a_receipt_that_the_end_of_a_sign_in_takes_away_at_once_counts_as_unseen(till):
    number = till.utility.new_meter(STEADY)
    till.script("window.setTimeout = () => {}")
    assert "Issued" in till.sell(number, 20)
    till.utility.call("PATCH", f"/v1/users/{till.user}", {"password": PASSWORD})
    till.script("document.dispatchEvent(new Event('visibilitychange'))")  # which makes it ask
    till.console.see("Your sign-in has ended")
    till.console.driver.switch_to.active_element.send_keys(f"{till.user}\t{PASSWORD}\n")
    till.console.see("It was sold", ".unanswered")
    assert REPEATED.search(till.sell(number, 20)) and till.sold(number) == [till.token()]


def test_a_request_has_a_time_limit_and_cannot_sell_once_it_is_known_to_have_failed(till):
    number = till.utility.new_meter(STEADY)
    till.cut("held request")
    till.begin(number, 20)
    request = till.struck()
    till.script("limits.forEach((limit) => limit.abort())")
    assert "not known yet" in till.outcome()
    till.mend()
    till.console.submit("Find out", "Nothing was sold by the try of")
    assert till.deliver(request) == "EOutdated" and till.sold(number) == []


def test_a_reply_that_alone_is_lost_is_fetched_unasked(till):
    number = till.utility.new_meter(STEADY)
    till.script("""const fetchNow = fetch;
                   fetch = (url, request) => fetchNow(url, request)
                       .then((reply) => /credit$/.test(url) ? new Response('', {status: 504}) : reply);""")
    assert till.sell(number, 20).startswith("Issued. 20.0 kWh of electricity, for meter 7700")
    assert till.sold(number) == [till.token()]


def test_the_same_values_after_others_are_a_new_sale(engineer):
    first, second = (engineer.utility.new_meter(STEADY) for _ in range(2))
    for sale in (first, 20), (second, 10), (first, 20):
        assert engineer.sell(*sale).startswith("Issued.")
    assert REPEATED.search(engineer.sell(first, "20,0"))
    assert engineer.sold(first)[1:] == [engineer.token()]
    engineer.console.type({"Token": "Limit power"})
    for watts in 4400, 2000, 4400:
        engineer.console.type({"Limit": watts})
        engineer.console.submit("Issue", f"Limit power to {watts} W")
        assert engineer.outcome().startswith("Issued.") and engineer.token() == engineer.sold(first)[-1]
    assert len(set(engineer.sold(first))) == 5


def test_a_cashier_reprints_its_own_sales_and_sees_the_total_of_its_shift(till):
    console, number = till.console, till.utility.new_meter(STEADY)
    till.utility.sell(number, 990)
    till.sell(number, 100, Token="Electricity, in currency")
    for amount in range(1, 12):
        till.sell(number, amount, Token="Electricity")
    till.reload()
    console.see("66.0 kWh\n11 sales", ".shift")
    console.see("KES 100.01\n1 sale", ".shift")
    console.see("11.0 kWh of electricity", ".recent")
    console.check_layout("shift")
    console.press("Reprint")
    console.see("Receipt (copy)", "dialog")
    assert till.token() == till.sold(number)[-1] and till.utility.trail(number)[-1] == "tokens reprinted"
    console.press("Close")
    console.press("Older")
    console.see("KES 100.00624 of electricity", ".recent")
    assert len(console.all(".recent li")) == 2
    till.script("arguments[0].value = '2099-01-01T06:00'; arguments[0].dispatchEvent(new Event('change'))",
                console.field("Shift began"))
    console.see("no credit since then", ".shift")


def test_a_key_belongs_to_its_meter_and_a_sale_against_the_record_is_asked_about(till):
    console, unrecorded = till.console, drn(next(SERIALS))
    assert console.all("details:not([open]) [name=sgc]")
    console.type({"Meter number": unrecorded})
    console.see("has no record")
    assert "Issued" in till.sell(unrecorded, 5, **{"Supply group": SGC})
    console.see("Update this meter’s record", ".receipt")
    console.type({"Tariff index": 7})
    console.submit("Issue", "not for the key that you gave now")
    wall = till.utility.new_wall_meter(STEADY)
    assert "Issued" in till.sell(wall.drn, 5) and wall.enter([till.token()]) == "Accept"
    console.see(f"Its record has key {STEADY}/1 (tariff index 1)")

    console.type({"Supply group": STEADY, "Tariff index": 2, "Amount": 6})
    console.press("Issue")
    console.see("Sell against the meter’s record?", "dialog")
    console.check_layout("against-the-record")
    console.press("Close")
    assert till.outcome() == "Nothing was issued." and len(till.sold(wall.drn)) == 1

    console.press("New sale")
    assert [console.field(label).get_property("value") for label in ("Meter", "Supply", "Amount")] == [""] * 3
    console.find("//summary[. = 'Give the key by hand']").click()
    till.sell(till.utility.new_meter(), 5, **{"Supply group": SGC})
    console.see("record has followed", ".receipt")


def test_a_sale_against_a_record_in_another_supply_group_is_asked_about(site):
    till = counter_for(site, "sell", "--supply-groups", STEADY)
    till.console.find("//summary[. = 'Give the key by hand']").click()
    till.begin(till.utility.new_meter(), 5, **{"Supply group": STEADY})
    till.console.see("a key of another supply group", "dialog")


@pytest.mark.parametrize("values, question", [
    ({"Token": "Set a flag", "Flag": 7, "Value": 0}, "This makes its water postpaid"),
    ({"Token": "Set a flag", "Flag": 1, "Value": 1}, "Set flag 1 to 1?"),
    ({"Token": "Prepaid or postpaid", "Mode": "Postpaid"}, "run without credit"),
    ({"Token": "Limit power", "Limit": 0}, "Cut this customer off?"),
    ({"Token": "Limit phase unbalance", "Limit": "00"}, "Cut this customer off?"),
    ({"Token": "Key change"}, "changes nothing"),
    ({"Token": "Key change", "To tariff index": 1}, "changes nothing"),
    ({"Token": "Clear credit", "Register": "Gas, in currency"}, "gas credit in currency?"),
    ({"Token": "Clear credit", "Register": "Gas"}, "gas credit in m³?"),
])
def test_a_token_that_could_harm_is_asked_about(engineer, values, question):
    number = engineer.utility.new_meter(STEADY)
    engineer.console.type({"Meter number": number} | values)
    engineer.console.press("Issue")
    engineer.console.see(question, "dialog")
    engineer.console.press("Close")
    assert (engineer.outcome(), engineer.sold(number)) == ("Nothing was issued.", [])


def test_rounding_up_is_explained(till):
    number = till.utility.new_meter(STEADY)
    assert "exactly KES 100.00, so it is rounded up to KES 100.00624" in till.sell(
        number, 100, Token="Electricity, in currency")
    till.console.see("Electricity KES 100.00\n", ".receipt")
    till.begin(number, "1638.5", Token="Electricity")
    till.console.submit("Yes, issue it", "exactly 1,638.5 kWh, so it is rounded up to 1,639.4 kWh")


def test_a_refusal_says_that_nothing_was_sold_in_the_words_of_the_screen(site):
    till = counter_for(site, "sell,engineer", "--kwh-per-token", 100, "--money-per-day", 50)
    number = till.utility.new_meter(STEADY)
    outcomes = [till.sell(number, 500), till.sell(number, 60, Token="Water, in currency"),
                till.sell("01234567890", 1)]
    for values in ({"Meter number": number, "Token": "Key change", "To key revision": 12},
                   {"Token": "Set a control", "Control": 99, "Value": 1},
                   {"Token": "Limit power", "Limit": 99999999}, {"Token": "Meter test", "Tests": 2 ** 40}):
        till.console.type(values)
        till.console.press("Issue")
        outcomes.append(till.outcome())
    expected = ("carry 500.0 kWh, and user", "past its limit of KES 50.00 a day",
                "“Meter number” 01234567890 has", "“To key revision” is 12", "“Control” is 99",
                "“Limit (watts)” is 99999999", "“Tests” is")
    for outcome, words in zip(outcomes, expected, strict=True):
        assert outcome.startswith("Nothing was sold") and words in outcome
    wait_until(lambda: not till.open_sales())


@pytest.mark.parametrize("name, words", [
    ("English", ["Receipt", "Electricity KES 250.00", "Help: 0800", "Key change set"]),
    ("Français", ["Reçu", "Électricité 250,00 KES", "Assistance", "Changement de clé"]),
    ("Português", ["Recibo", "Eletricidade 250,00 KES", "Apoio", "Mudança de chave"]),
    ("Kiswahili", ["Risiti", "Umeme KES 250.00", "Msaada", "Kubadilisha ufunguo"]),
])
def test_each_languages_slip_prints_on_a_roll(till, name, words):
    console, wall = till.console, WallMeter(till.utility.kmc, till.utility.new_meter())
    till.utility.sell(wall.drn)  # its key change is lost
    till.script("Date.now = () => 0")  # the browser's clock is wrong
    till.sell(wall.drn, 250, Token="Electricity, in currency")
    console.find(f"//option[. = '{name}']").click()
    console.see(words[1], ".receipt")
    console.check_layout("slip-" + name)
    printed = console.print_on_a_roll(till.folder / f"slip-{name}.pdf")
    (at,), = till.utility.service.sql("SELECT at FROM ledger WHERE token = %s", till.token())
    local = [(at + datetime.timedelta(seconds=lag)).astimezone(zoneinfo.ZoneInfo("Africa/Nairobi"))
             for lag in (0, -5)]
    assert all(each in printed for each in ["Lakeside Power", wall.drn, *words]), printed
    assert any(f"{each:%H:%M} EAT" in printed for each in local) and printed.count("\f") == 1
    assert "shift" not in printed and "record" not in printed
    assert wall.enter(re.findall(r"(?:\d{4} ){4}\d{4}", re.sub(" +", " ", printed))) == "Accept"


class Cashier:
    """Serves customers, and takes no notice of the list of unanswered sales unless it happens to."""

    def __init__(self, till, draw):
        self.till, self.draw = till, draw
        self.waiting, self.held_up, self.handed = [], [], {}
        self.happened = collections.Counter()

    def try_for(self, number, amount):
        till, draw = self.till, self.draw
        fault = draw.choice([None, None, "lost reply", "lost reply", "lost request", "held reply",
                             "held request"])
        call = draw.choice([TOKENS] * 6 + ["POST /v1/till/sales", "POST /v1/till/lookups", "DELETE"])
        self.happened[fault] += 1
        if till.console.all("[aria-busy]") or draw.random() < 0.5:
            till.console.press("New sale")
        if fault:
            till.cut(fault, call)
        till.begin(number, amount)
        wait_until(lambda: not till.console.all("[aria-busy]") or fault and till.script("return struck"))
        if fault == "held request" and call == TOKENS and till.script("return struck"):
            self.held_up.append(till.struck())
        if not till.console.all("[aria-busy]"):
            self.look(number)
        till.mend()

    def look(self, number=None):
        """Hands the receipt on the screen to a customer who waits for it, unless it was handed before."""
        outcome, token = self.till.outcome(), self.till.token()
        if number and outcome.startswith("Nothing was sold"):
            assert set(self.till.sold(number)) <= set(self.handed), outcome
        if not token:
            return
        assert token not in self.handed or REPEATED.search(outcome), outcome
        if token not in self.handed:
            [receipt] = self.till.console.texts(".receipt")
            sale = re.search(r"Meter (\d+).*Electricity (\d+)\.0", receipt, re.S)
            self.handed[token] = sale[1], int(sale[2])
            self.waiting.remove(self.handed[token])
            self.happened["recovered" if REPEATED.search(outcome) else "issued"] += 1

    def wander(self):
        till, driver = self.till, self.till.console.driver
        way = self.draw.choice(["stay", "stay", "reload", "tab", "page", "find out", "late request"])
        self.happened[way] += 1
        if way == "reload":
            till.reload()
        elif way == "tab":
            driver.switch_to.window(self.draw.choice(driver.window_handles))
        elif way == "page":
            till.console.go("Verify")
            till.console.go("Issue")
        elif way == "find out":
            till.console.press("New sale")
            till.script("document.querySelector('.unanswered li button')?.click()")
            self.look()
        elif way == "late request" and self.held_up:
            till.deliver(self.held_up.pop(0))


def test_the_ledger_has_just_the_sales_that_the_cashier_meant(till):
    draw = random.Random(int(os.environ.get("STSVEND_SEED", 1)))
    numbers = [till.utility.new_meter(STEADY) for _ in range(3)]
    count = int(os.environ.get("STSVEND_SALES", 25))
    meant = [(draw.choice(numbers), draw.choice([10, 20])) for _ in range(count)]
    cashier, to_come = Cashier(till, draw), list(meant)
    till.new_tab()
    while to_come or cashier.waiting:
        if to_come and (not cashier.waiting or draw.random() < 0.3):
            cashier.waiting.append(to_come.pop())
        cashier.try_for(*draw.choice(cashier.waiting))
        cashier.wander()
    for request in cashier.held_up:
        till.deliver(request)
    assert sorted(cashier.handed.values()) == sorted(meant)
    assert sorted(cashier.handed) == sorted(token for number in numbers for token in till.sold(number))
    assert all(cashier.happened[each] for each in ("recovered", "reload", "tab", "held request"))
