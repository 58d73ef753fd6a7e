"""References, purposes, voids, a report's links and imported sales, in a real browser."""
import pytest

from books import entries, write_list
from counter import Counter, open_site
from program import wait_until
from utility import STEADY


@pytest.fixture(scope="module")
def site(cluster):
    with open_site(cluster) as running:
        yield running


@pytest.fixture
def console(site):
    site.console.errors()
    yield site.console
    assert [error for error in site.console.errors() if "Uncaught" in error] == []


def test_a_second_cashier_gets_the_first_receipt_for_a_reference(site, console):
    utility, counter = site.utility, Counter(site.utility, console, site.home)
    number = utility.new_meter(STEADY)
    counter.sign_in(utility.service.add_user("ann", "sell"))
    assert counter.sell(number, 5, Reference="QK7").startswith("Issued.")
    token = counter.token()
    counter.sign_in(utility.service.add_user("ben", "sell"))
    assert counter.sell(number, 5, Reference="QK7").startswith("Nothing new was sold. ann has")
    assert counter.token() == token
    console.check_layout("replayed-receipt")
    wait_until(lambda: not counter.open_sales())
    refusal = counter.sell(number, 6)
    assert refusal.startswith("Nothing was sold.") and "for another sale" in refusal and "drn=" not in refusal
    assert "as a grant" in counter.sell(number, 7, Reference="", Purpose="Grant")
    console.see("Electricity, as a grant", ".shift")
    assert len(counter.sold(number)) == 2


def test_an_administrator_limits_a_users_purposes(site, console):
    name = site.utility.service.add_user("welfare", "sell")
    console.sign_in("admin")
    console.go("Users")
    console.find(f"//tr[td/div = '{name}']//button").click()
    console.see("Only these purposes")
    console.field("Grant").click()
    console.type({"When a call names none": "Grant"})
    console.check_layout("user-purposes")
    console.submit("Save", "only for: grant")
    Counter(site.utility, console, site.home).sign_in(name)
    assert console.texts("select[name=purpose] option") == ["Grant"]


def test_a_void_shows_in_the_report_whose_figures_lead_to_their_entries(site, console):
    utility = site.utility
    number, kiosk = utility.new_meter(STEADY), utility.new_user("vend")
    for units, purpose in (100, "sale"), (250, "sale"), (500, "grant"):
        sale = kiosk.call("POST", "/v1/tokens/credit",
                          {"drn": number, "subclass": 0, "transferAmount": units, "purpose": purpose})
    user = entries(utility.https, messageId=sale["messageId"])[0]["user"]
    console.sign_in("admin")
    console.go("Ledger")
    console.type({"Meter": number})
    console.submit("Search", "as a grant")
    wait_until(lambda: len(console.all("tbody tr")) == 3)
    console.find("//tr[contains(., '25.0 kWh')]//button").click()
    console.press("Void")
    console.see("The token still works", "dialog")
    console.driver.switch_to.active_element.send_keys("<i>Reversed</i>\n")
    console.see("voided", ".badge")

    console.go("Reports")
    console.type({"User": user, "Split by": "Purpose"})
    console.submit("Show", "Grant")
    assert [row.split() for row in console.texts(".figures .card:first-child tbody tr")] == [
        "Electricity Sale 2 35.0 kWh 25.0 kWh (1) 10.0 kWh".split(),
        "Electricity Grant 1 50.0 kWh 50.0 kWh".split()]
    console.check_layout("report-net")
    for figure, count in ("35.0 kWh", 2), ("25.0 kWh (1)", 1), ("50.0 kWh", 1):
        console.find(f"(//a[. = '{figure}'])[last()]").click()
        console.see("Time (Africa/Nairobi)", "th")
        assert len(console.all("tbody tr")) == count
        console.check_layout("ledger-of-a-figure")
        console.driver.back()
        console.see("Totals", "h2")

    console.driver.get(f"{console.url}#record?drn={number}")
    console.see("Voided: <i>Reversed</i>")


def test_the_role_report_gets_figures_and_no_links(site, console):
    site.utility.sell(site.utility.new_meter(STEADY))
    console.sign_in(site.utility.service.add_user("warehouse", "report"), "Reports")
    assert console.texts("nav a") == ["Reports"]
    console.see("kWh", ".figures")
    assert not console.all(".figures a") and console.errors() == []


def test_the_help_desk_finds_an_imported_token(site, console):
    number, token = site.utility.new_meter(STEADY), "12345678901234567890"
    rows = [{"meter": number, "sgc": STEADY, "krn": 1, "ti": 1, "ea": 11, "token": token, "kwh": 9,
             "time": "2026-03-02T10:00Z"}]
    site.utility.service.cli("ledger", "import", write_list(site.home / "old.csv", rows), "--unchecked",
                             "--source", "OldVend")
    console.sign_in("admin")
    console.all("input[type=search]")[0].send_keys(token + "\n")
    console.see("Help desk", "h1")
    console.submit("Diagnose", "OldVend, whose sales were imported")
    console.driver.get(f"{console.url}#record?drn={number}")
    console.see("Imported sales", "h2")
    console.check_layout("imported-sales")
