"""Each page says only what is so now, in the words and units of the screen."""
import datetime
import os
import re
import signal

import pytest

from api import drn
from browser import open_console
from counter import Counter, open_site
from past_sales import move
from program import wait_until
from rehearsal import SGC, Kmc, Module, held, skip_the_minute
from service import PASSWORD, dev, serve
from tap import Tap, replying
from two_people import open_office, waiting
from utility import SERIALS, STEADY, open_utility, slip


@pytest.fixture(scope="module")
def site(cluster):
    with open_site(cluster) as opened:
        yield opened


@pytest.fixture
def console(site):
    site.console.sign_in("admin")
    return site.console


def edit(console, name):
    console.find(f"//tr[td[1] = '{name}']//button").click()
    console.see(name, "dialog")


def user_named(https, name):
    return next(user for user in https.call("GET", "/v1/users")["users"] if user["name"] == name)


def visit(console, address):
    console.driver.get(console.url + address)


def test_an_edit_on_an_old_page_undoes_nobodys_change(site, console):
    https = site.utility.https
    name = site.utility.service.add_user("old-till", "sell,engineer", "--kwh-per-token", 30)
    console.go("Users")
    https.call("PATCH", f"/v1/users/{name}", {"roles": ["sell"]})
    edit(console, name)
    assert not console.field("engineer").is_selected()
    https.call("PATCH", f"/v1/users/{name}", {"disabled": True})
    console.type({"Units a day": "500,5", "Currency a token": 2000, "Only these": "600 001; 600002"})
    console.field("support").click()
    console.submit("Save", "Someone else has changed old-till")
    assert user_named(https, name)["unitsPerDay"] is None and console.field("Disabled").is_selected()
    console.check_layout("user-changed-meanwhile")
    console.submit("Save", "Saved old-till")
    assert user_named(https, name).items() >= {
        "disabled": True, "roles": ["sell", "support"], "unitsPerDay": 5005, "currencyPerToken": 200000000,
        "supplyGroups": [600001, 600002]}.items()
    console.see("500.5 kWh a day\nKES 2,000.00 a token", "td")
    console.check_layout("users-with-limits")

    edit(console, name)
    console.submit("Save", "Nothing was changed")
    for values, words in (({"Only these": "600,001"}, "all six digits"),
                          ({"Only these": "", "Units a day": "1,000"}, "two ways")):
        console.type(values)
        console.submit("Save", words)
    console.type({"Only these": "600001, 600002", "Units a day": 20})
    console.submit("Save", "Saved old-till")

    console.go("Audit trail")
    console.type({"Subject": name})
    console.press("Search")
    wait_until(lambda: set(console.texts("td[data-label=Subject]")) == {name})
    assert console.texts("td[data-label=Detail]")[0] == "Units per day: from 500.5 kWh to 20.0 kWh"
    assert "units per token: 30.0 kWh" in console.texts("td[data-label=Detail]")[-1]
    console.check_layout("audit-of-a-user")


def test_the_trail_finds_what_was_done_to_a_meter(site, console):
    utility, number = site.utility, site.utility.new_meter(STEADY)
    config = utility.record(number)["meterConfig"] | {"ti": 7, "allowKrnUpdate": False}
    utility.call("PUT", f"/v1/meters/{number}", {"meterConfig": config})
    utility.new_meter()
    visit(console, f"#record?drn={number}")
    console.find("//a[. = 'What was done to it']").click()
    console.see("Audit trail", "h1")
    assert console.texts("td[data-label=What]") == ["meter changed", "meter added"]
    assert console.texts("td[data-label=Detail]")[0].splitlines() == [
        "Tariff index: from 1 to 7", "Automatic key change: from on to off"]
    assert console.texts("td[data-label=Detail]")[1].startswith(f"supply group {STEADY}, key revision 1")


def test_the_dashboard_does_not_say_ready_of_a_frozen_server(site, console):
    console.see("Ready", ".tile")
    process = site.utility.service.process
    process.send_signal(signal.SIGSTOP)
    try:
        os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WNOWAIT)
        console.see("No answer", ".tile")
        assert "Ready" not in console.texts("main")[0] and "ready" not in console.texts(".badge")
        console.check_layout("dashboard-frozen")
        console.find("//nav/a[. = 'Users']").click()
        console.see("Loading", "h1")
    finally:
        process.send_signal(signal.SIGCONT)
    console.see("Users", "h1")


@pytest.mark.parametrize("page, call", [("Users", "users"), ("Ledger", "ledger"), ("Reports", "reports"),
                                        ("Meter records", "meters"), ("Audit trail", "audit")])
def test_a_page_that_failed_can_be_tried_again(site, console, page, call):
    counter = Counter(site.utility, console, site.home)
    counter.cut("lost request", "GET /v1/" + call)
    console.go(page)
    console.see("No reply came", "[role=alert]")
    counter.mend()
    console.press("Try again")
    wait_until(lambda: console.texts("h1") == [page] and not console.all("[role=alert]"))


def test_a_stopped_module_comes_first_and_says_what_to_do(folder, database):
    with (Module(folder, "module", link="tcp") as module,
          serve(folder, database, modules=[{"link": module.link}],
                vending={"compliance_test_mode": True}) as server,
          open_console(server, folder) as console):
        module.stop()
        wait_until(lambda: "EAlert.ModuleAbsent" in server.thrift().alerts())
        console.sign_in("admin")
        first, *others = console.all("main .notice")
        assert "bad" in first.get_attribute("class") and "Sales have stopped" in first.text
        assert "Check its power" in first.text
        assert [each.get_attribute("class") for each in others] == ["notice plain"]
        console.check_layout("dashboard-stopped")


def test_what_waits_is_seen_in_a_long_list_and_what_is_outdated_loses_its_button(folder, database):
    with open_office(folder, database) as office, open_console(office.service, folder) as console:
        office.service.sql("""INSERT INTO users (name, password_hash, roles)
                              SELECT 'till-' || n, '', '{sell}' FROM generate_series(10, 69) AS n""")
        console.sign_in("admin")
        console.go("Users")
        edit(console, "till-69")
        console.type({"New password": "short", "Units a day": 5})
        console.submit("Save", "Not done yet")
        assert console.is_on_screen("Not done yet") and console.is_on_screen("The password is weak")
        assert console.find("//tr[td[1] = 'till-69']//a").text == "a change waits"

        twin = {"name": "twin", "password": PASSWORD}
        first, second = (waiting(office.first, "POST", "/v1/users", twin) for _ in range(2))
        console.sign_in("bea")
        visit(console, f"#approvals?id={second['id']}")
        console.see("Add user twin")
        office.second.call("POST", f"/v1/approvals/{first['id']}/approve")
        console.submit("Approve and make the change", "is outdated: There is already a user 'twin'")
        assert console.texts("main button") == []
        console.check_layout("approval-outdated")

        console.go("Approvals")
        console.find("//a[. = 'Change user till-69']").click()
        console.see("from no limit to 5.0 kWh")
        office.first.call("PATCH", "/v1/users/till-69", {"disabled": True})
        console.go("Approvals")
        console.see("No request waits")

        office.first.call("PATCH", "/v1/users/bea", {"disabled": True})
        console.sign_in("admin")
        console.go("Users")
        edit(console, "bea")
        console.field("Disabled").send_keys(" ")
        console.submit("Save", "Nobody can approve it at present")


def test_load_keys_keeps_its_request_takes_up_a_held_load_and_distrusts(folder, database):
    kmc = Kmc(folder).add_key().add_key("--base-date", 1993, "--ken", 1, sgc=600009)
    with (Module(folder, "module", link="tcp") as module, Tap(module) as tap,
          serve(folder, database, modules=[{"link": tap.link}]) as server,
          open_console(server, folder) as console):
        kmc.load(server, module, keys=[f"{SGC}/1"])
        skip_the_minute(server, module)
        console.sign_in("admin")
        console.go("Load keys")
        console.submit("Make a request", "Send this to TESTKMC")
        request = console.all("textarea[readonly]")[0].get_property("value")
        console.press("Make a request")
        console.see("Replace the request that waits?", "dialog")
        console.press("Close")
        console.see("The earlier request stands")
        console.driver.refresh()
        console.see("awaits its answer")
        assert console.all("textarea[readonly]")[0].get_property("value") == request
        assert server.cli_json("keys", "request", "--again")["email"] == request

        (folder / "keys.txt").write_text(kmc("answer", "-", stdin=request))
        console.field("Key load file").send_keys(str(folder / "keys.txt"))
        console.submit("Check", "added, but expired")
        assert not console.all(".badge.good")
        console.check_layout("load-expired")
        tap.answer = replying({"SM?KL": "SM!KL77"})
        console.submit("Load keys", "The load is not finished")
        tap.answer = replying({})
        console.driver.refresh()
        console.see("A load is unfinished")
        console.check_layout("load-held")
        limited = server.https(server.add_user("local", "operate", "--supply-groups", 600005))
        assert limited.call("GET", "/v1/modules/module-1/key-loads") == {"requests": [], "unfinished": []}
        console.press("Take it up again")
        console.submit("Load keys", "The keys are in module-1")
        assert (SGC, 1) in held(server) and "unfinished" not in console.texts("main")[0]
        assert "No request awaits" in server.cli("keys", "request", "--again", status=1)

        console.press("Distrust")
        console.submit("Distrust the KMC", "No KMC is trusted yet")
        assert server.cli_json("keys", "kmcs") == [] and console.errors() == []


def test_the_virtual_meter_shows_its_state_and_can_be_tampered_with(folder, database):
    """Only `dev` has one."""
    with dev(folder, database=database) as service, open_console(service, folder) as console:
        console.sign_in()
        console.go("Meter")
        console.submit("Tamper with it", "Tampered")
        for values, is_asked in (({"Token": "Limit power", "Limit": 4400}, False),
                                 ({"Token": "Prepaid or postpaid", "Mode": "Postpaid"}, True),
                                 ({"Token": "Clear tamper"}, False)):
            assert "Tampered" in console.texts(".display")[0]
            console.go("Issue")
            console.type(values)
            console.press("Issue")
            if is_asked:
                console.press("Yes, issue it")
            console.press("Take to the meter")
            console.submit("Enter", "Accept")
            console.check_layout("meter-with-states")
        assert console.texts(".states div") == ["Power limit 4,400 W", "Electricity is postpaid"]


def test_errors_name_what_is_on_the_screen(site, console):
    utility, number = site.utility, site.utility.new_meter(STEADY)
    for page, values, verb, words in (
            ("Verify", {"Token": "12", "Meter number": number}, "Verify", "“Token” has"),
            ("Help desk", {"Meter number": number, "Token": "none"}, "Diagnose", "“Token” has no token"),
            ("Ledger", {"Supply group": 1234567}, "Search", "“Supply group” is 1234567"),
            ("Reports", {"Time zone": "Zoë tokenDec"}, "Show", "“Time zone” is 'Zoë tokenDec'")):
        console.go(page)
        console.type(values)
        console.submit(verb, words)

    visit(console, f"#record?drn={number}")
    console.press("Correct")
    utility.call("PUT", f"/v1/meters/{number}/block", {"reason": "call Zoë about tokenDec"})
    console.submit("Save", "has changed since this page read it. Nothing was saved.")
    for _ in range(2):
        utility.https.send("POST", "/v1/tokens/credit", {"drn": number, "subclass": 0, "transferAmount": 1})
    # As version 0.2.0 stored it.
    utility.service.sql(r"""UPDATE results SET detail = replace(detail, 'ë', '\xC3\xAB')
                            WHERE request = (SELECT request FROM results WHERE detail ~ 'Zoë' LIMIT 1)""")
    console.driver.refresh()
    console.see("blocked", ".timeline")
    assert console.texts(".timeline")[0].count("is blocked: call Zoë about tokenDec") == 2
    assert "call Zoë" in utility.service.cli("meters", "history", number)


def test_no_message_that_a_page_can_show_names_an_argument_or_an_option(console):
    messages = [
        "The token's time, 2027-01-01, is past 2026-01-01, when key 600001/1 expires (base date 2014). "
        "Move the meter to a newer key, with allowKrnUpdate or newConfig.",
        "Key 600001/1 expired at 2026-01-01, so no meter can be moved to it. Give a newer key in newConfig.",
        "meterConfig has key 600001/1, TI 1, EA 11, but the record of meter 1 has key 600001/2, TI 1, EA 11.",
        "No module has a key for sgc 600001 and krn 2.", "Key 600001/1 may issue 500 more units.",
        "The column 'Group' overrides --sgc.", "Row 2: it has no sgc and no ti.",
        "Meter 1: ea=11 sgc=600001.",
        "User 'a' is limited to other supply groups than sgc 600001.",
        "The database was lost while the tokens were being saved. When it is back, call fetchTokenResult to "
        "learn whether they were issued.",
        "Say which holds the meters, with --column 'HEADING=meter'.", "Give one as --sheet: 'A', 'B'."]
    shown = console.driver.execute_async_script("""const [messages, done] = arguments;
        import('/console/wording.js').then((it) => done(messages.map((each) => it.inPlainWords(each))));""",
                                                messages)
    assert not [each for each in shown if re.search(r"--|[a-z]{2}[A-Z]|\b(sgc|TI|EA|units)\b", each)]


def test_a_search_opens_an_old_sale(site, console):
    number = site.utility.new_meter(STEADY)
    tokens = [slip(site.utility.sell(number, units))[0] for units in range(1, 71)]
    console.all("header input")[0].send_keys(tokens[9] + "\n")
    console.see("Electricity 1.0 kWh", ".timeline [aria-current]")
    console.press("Newest")
    console.see("Electricity 7.0 kWh", ".timeline")


def test_a_last_page_that_is_full_has_no_next(folder, database):
    with open_utility(folder, database) as utility, open_console(utility.service, folder) as console:
        rows = "".join(f"{drn(serial)},{STEADY},1,1,11\n" for serial in range(1, 101))
        utility.call("POST", "/v1/meter-imports", "meter,sgc,krn,ti,ea\n" + rows)
        console.sign_in("admin")
        console.go("Meter records")
        console.press("Next")
        console.find("//button[. = 'First']")
        assert len(console.all("tbody tr")) == 50 and "Next" not in console.texts("main button")

        for _ in range(2):
            utility.sell(drn(1))
        for route in (f"/v1/meters/{drn(1)}/history?", "/v1/ledger?", "/v1/till/entries?",
                      "/v1/audit?kind=read&"):
            assert utility.call("GET", route + "limit=1")["next"], route
            assert utility.call("GET", route + "limit=2")["next"] is None, route
        searches = utility.call("GET", "/v1/audit?kind=read")["entries"]
        assert [entry["detail"].split(";")[0][-1] for entry in searches] == ["2", "1"]


def test_the_tab_for_48_hours_totals_48_hours(folder, database):
    with open_utility(folder, database) as utility, open_console(utility.service, folder) as console:
        now, number = datetime.datetime.now(datetime.UTC), drn(next(SERIALS))
        for hours in 1, 30, 46, 49:
            utility.sell(number, hours * 10, messageId=str(hours),
                         meterConfig={"drn": number, "ea": 11, "tct": 2, "sgc": STEADY, "krn": 1, "ti": 1,
                                      "ken": 255})
            move(utility.service, {str(hours): now - datetime.timedelta(hours=hours)})
        console.sign_in("admin")
        console.find("//a[. = '48 hours']").click()
        console.see("77.0 kWh\n3 sales in 48 hours", ".amounts")
