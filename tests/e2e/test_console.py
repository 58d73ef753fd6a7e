"""The web console, in a real browser."""
import csv
import types

import pytest

from api import METER, Https, drn
from browser import open_console
from program import scratch, wait_until
from rehearsal import SGC, Kmc, Module, built_in_module, held, skip_the_minute
from service import PASSWORD, dev, serve
from tap import Tap, replying

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def site(cluster):
    with scratch() as home:
        kmc = Kmc(home).add_key()
        with dev(home, "--kmc", kmc.folder, database=cluster.new_database()) as service:
            with open_console(service, home) as console:
                yield types.SimpleNamespace(home=home, kmc=kmc, service=service, console=console)


@pytest.fixture
def console(site):
    site.console.errors()
    site.console.sign_in()
    yield site.console
    assert site.console.errors() == []


def sales(site, meter):
    entries = site.service.https().call("GET", f"/v1/ledger?meter={meter}")["entries"]
    return [entry for entry in entries if entry["outcome"] == "issued"]


def sell(console, meter, outcome):
    """Presses Issue twice."""
    console.type({"Meter number": meter, "Supply group": 201457, "Key revision": 1, "Amount": 5})
    console.field("Amount").send_keys("\n\n")
    console.see(outcome)


def expect_refusal(console, status):
    assert [f"status of {status}" in error for error in console.errors()] == [True]


def load_keys(site, console):
    module = built_in_module(site.home)
    site.kmc("trust", module.folder / "module.pubkey")
    console.go("Load keys")
    console.field("Public key file").send_keys(str(site.kmc.folder / "kmc.pubkey"))
    console.submit("Trust", "TESTKMC is trusted")
    console.submit("Make a request", "Send this to TESTKMC")
    request = console.all("textarea[readonly]")[0].get_property("value")
    (site.home / "keys.txt").write_text(site.kmc("answer", "-", stdin=request), encoding="utf-16")
    console.field("Key load file").send_keys(str(site.home / "keys.txt"))
    console.submit("Check", f"{SGC}/1")
    console.press("Load keys")
    console.see("The keys are in module-1")
    console.check_layout("load-keys")

    console.go("Keys")
    console.see(f"{SGC}/1")
    (site.home / "licence.txt").write_text(site.kmc.licence(module, 5000))
    console.field("Licence file").send_keys(str(site.home / "licence.txt"))
    console.submit("Load licence", "transactions left")
    console.check_layout("keys")
    console.press("Show its log")
    console.see("Message", "dialog")
    console.press("Close")


def test_from_a_key_load_to_a_lit_meter_and_the_ledger(site, console):
    load_keys(site, console)
    meter = drn(4200000001)
    console.go("Meter")
    console.type({"Meter number": meter, "Supply group": SGC})
    console.submit("Install", "A new meter")

    console.go("Issue")
    console.type({"Amount": "25,5"})
    console.field("Amount").send_keys("\n")
    console.see("Electricity 25.5 kWh", ".receipt")
    [token] = console.texts(".token")
    assert [len(group) for group in token.split()] == [4] * 5
    console.check_layout("issue")

    console.go("Meter")
    for digit in token.replace(" ", ""):
        console.press(digit)
    console.submit("Enter", "Accept")
    console.see("25.5 kWh", ".display")
    console.check_layout("meter")
    console.type({"Token": token.replace(" ", "-")})
    console.submit("Enter", "UsedError")

    console.go("Verify")
    console.type({"Token": token})
    console.submit("Verify", "Electricity 25.5 kWh")
    console.check_layout("verify")

    console.go("Ledger")
    console.check_layout("ledger")
    console.press("Export CSV")  # with no filter
    wait_until((site.home / "ledger.csv").exists)
    (site.home / "ledger.csv").unlink()
    console.type({"Meter": f"{meter[:4]} {meter[4:]}", "User": "dev"})
    console.submit("Search", "25.5 kWh")
    assert len(console.all("tbody tr")) == 1
    console.press("Export CSV")
    wait_until((site.home / "ledger.csv").exists)
    [row] = csv.DictReader((site.home / "ledger.csv").read_text("utf-8-sig").splitlines())
    assert row["token"] == token.replace(" ", "-")
    console.press("Reprint")
    console.see(token, "dialog")
    console.check_layout("reprint")
    console.press("Close")

    console.go("Audit trail")
    console.see("TESTKMC")
    console.check_layout("audit")
    console.go("Dashboard")
    console.see("at 1 a day")
    console.check_layout("dashboard")


def test_a_key_change_comes_first_on_the_receipt_and_the_meter_takes_it_all(console):
    console.go("Meter")
    console.type({"Meter number": drn(2), "Supply group": 123457, "Key revision": 1})
    console.submit("Install", "A new meter")
    console.go("Issue")
    console.type({"Amount": 10})
    console.field("Amount").send_keys("\n")
    console.see("Update this meter’s record")
    assert console.texts(".receipt ol .muted") == ["Key change"] * 4 + ["Electricity 10.0 kWh"]
    console.check_layout("key-change")

    console.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    printed = [node.is_displayed() for node in console.all("header, form, .receipt")]
    assert "Update" not in console.all(".receipt")[0].text
    console.check_layout("print")
    console.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert printed == [False, False, True]

    console.press("Take to the meter")
    for result in "1stKCT", "2ndKCT", "3rdKCT", "Accept", "Accept":
        console.submit("Enter", result)
    console.see("10.0 kWh", ".display")


def test_a_key_change_goes_to_the_revision_that_is_named_or_else_the_latest(console):
    console.go("Issue")
    console.type({"Meter number": drn(5), "Supply group": 123457, "Key revision": 1, "Token": "Key change"})
    console.submit("Issue", "Update this meter’s record")
    console.see("Key revision\n4", ".receipt")
    console.type({"To key revision": 2})
    console.submit("Issue", "Key 123457/2 expired")
    expect_refusal(console, 422)


def test_neither_a_lost_reply_nor_a_second_press_sells_twice(site, console):
    console.go("Issue")
    console.driver.execute_script(
        "const real = fetch; fetch = (...all) => real(...all).then(() => Promise.reject());")
    sell(console, drn(3), "No reply came")
    console.driver.refresh()
    sell(console, drn(3), "Electricity 5.0 kWh")
    sell(console, drn(3), "Electricity 5.0 kWh")
    [sale] = sales(site, drn(3))
    assert console.texts(".token")[0].replace(" ", "") == sale["tokens"][0]["tokenDec"]
    console.press("New sale")
    sell(console, drn(3), "Electricity 5.0 kWh")
    assert len(sales(site, drn(3))) == 2


def test_a_reply_that_comes_after_the_page_was_left_is_not_sold_twice(site, console):
    console.go("Issue")
    console.driver.execute_script("""
        const real = fetch;
        fetch = async (...all) => {
          fetch = real;
          const reply = await (await real(...all)).json();
          return new Promise((resolve) => window.deliver = () => resolve({ok: true, json: () => reply}));
        };""")
    sell(console, drn(4), "Issue")
    wait_until(lambda: console.driver.execute_script("return 'deliver' in window"))
    console.go("Verify")
    console.driver.execute_script("deliver()")
    console.go("Issue")
    sell(console, drn(4), "Electricity 5.0 kWh")
    assert len(sales(site, drn(4))) == 1


def test_bad_input_is_explained(console):
    console.go("Issue")
    for amount, words in ("1,000", "two ways"), ("1.25", "steps of 0.1"), ("5", "check digit"):
        console.type({"Meter number": "01234567890", "Amount": amount})
        console.field("Amount").send_keys("\n")
        console.see(words, "[role=alert]")
    expect_refusal(console, 400)


def test_what_users_wrote_is_only_ever_text(site, console):
    site.service.https().call("POST", "/v1/tokens/credit",
                              {"messageId": MARKUP, "meterConfig": METER, "subclass": 0, "transferAmount": 1})
    console.go("Ledger")
    console.press("Reprint")
    console.see(MARKUP, "dialog")
    assert not console.all("main img, dialog img")


def test_a_new_user_sees_only_its_own_pages_until_it_is_disabled(site, console):
    console.go("Users")
    console.press("Add a user")
    console.type({"Name": "kiosk", "Password": "short", "Units a day": 100})
    console.check_layout("new-user")
    console.submit("Save", "The password is weak")
    assert site.service.https().call("PATCH", "/v1/users/kiosk", {"password": PASSWORD})["roles"] == ["sell"]
    console.check_layout("users")
    console.press("Sign out")
    console.see("Sign in", "h1")
    console.check_layout("sign-in")

    console.sign_in("kiosk")
    assert console.texts("nav a") == ["Dashboard", "Issue", "Verify", "Meter"]
    assert site.service.https().call("PATCH", "/v1/users/kiosk", {"disabled": True})["unitsPerDay"] == 1000
    console.find("//nav/a[. = 'Verify']").click()
    console.see("Your sign-in has ended")
    expect_refusal(console, 401)


def test_a_register_that_is_set_aside_is_deleted_and_a_held_load_is_finished(folder, database):
    kmc = Kmc(folder).add_key().add_key(sgc=600002).add_key(sgc=600003)
    with (Module(folder, "module", link="tcp") as module, Tap(module) as tap,
          serve(folder, database, modules=[{"link": tap.link}]) as server,
          open_console(server, folder) as console):
        kmc.load(server, module)
        module.flags += "--unreadable", 3
        skip_the_minute(server, module)
        console.sign_in("admin")
        wait_until(lambda: "EAlert.RegisterSetAside" in server.thrift().alerts())
        console.go("Keys")
        console.see("status 49")
        console.check_layout("set-aside")
        console.press("Delete")
        console.see("Delete register 3?", "dialog")
        console.press("Delete the register")
        wait_until(lambda: not console.all("dialog[open]"))
        assert "EAlert.RegisterSetAside" not in server.thrift().alerts()

        (folder / "keys.txt").write_text(kmc.answer(server, module))
        tap.answer = replying({"SM?KL": "SM!KL77"})
        console.go("Load keys")
        console.field("Key load file").send_keys(str(folder / "keys.txt"))
        console.type({"Only these keys": "600001/1 600002/1"})
        console.submit("Check", "replaced")
        console.submit("Load keys", "The load is not finished")
        tap.answer = replying({})
        console.submit("Check", "missing")
        console.submit("Load keys", "The keys are in module-1")
        assert held(server) == [(600001, 1), (600002, 1)] and console.errors() == []


def test_a_real_server_has_the_console_but_no_meter(folder, database):
    with serve(folder, database) as service:
        status, headers, _ = Https(service.settings).send("GET", "/")
        policy = headers["content-security-policy"]
        assert status == 200 and "default-src 'none'" in policy and "unsafe" not in policy
        assert not [name for name in headers if name.lower().startswith(("set-cookie", "access-control"))]
        https = service.https()
        assert https.send("GET", "/console/missing.js")[0] == 404
        assert https.call("GET", "/v1/sessions/current")["hasVirtualMeter"] is False
        assert https.send("GET", "/v1/virtual-meter")[0] == 409
