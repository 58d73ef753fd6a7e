"""The dashboard's sales and the Reports page, in a real browser."""
import csv
import datetime
import random
import types

import pytest

from api import drn, meter
from browser import open_console
from program import scratch, wait_until
from past_sales import Sale, expected, move
from service import serve

ZONE = "Africa/Nairobi"
MARCH = "#reports?from=2025-03-01&to=2025-03-31"


@pytest.fixture(scope="module")
def site(cluster):
    with scratch() as home, serve(home, cluster.new_database(), reports={"time_zone": ZONE}) as node:
        clients = {user: node.thrift(user) for user in ("admin", node.add_user("kiosk"))}
        draw, now, sales = random.Random(16), datetime.datetime.now(datetime.UTC), {}
        for number in range(300):
            user, subclass = draw.choice(list(clients)), draw.choice([0, 0, 0, 1, 4])
            amount = draw.randrange(1, 500) * (100_000 if subclass == 4 else 10)
            token = clients[user].credit(meter(drn=drn(number)), amount, subclass, message_id=str(number))[-1]
            sales[str(number)] = Sale(now - datetime.timedelta(days=draw.uniform(0.01, 28)), user, token)
        clients["kiosk"].credit(amount=12345, message_id="last of March")
        clients["kiosk"].credit(amount=70, message_id="first of April")
        move(node, {name: sale.at for name, sale in sales.items()}
             | {"last of March": datetime.datetime(2025, 3, 31, 20, 59, tzinfo=datetime.UTC),
                "first of April": datetime.datetime(2025, 3, 31, 21, 0, tzinfo=datetime.UTC)})
        with open_console(node, home) as console:
            yield types.SimpleNamespace(home=home, console=console, sales=list(sales.values()))


@pytest.fixture
def console(site):
    site.console.sign_in("admin")
    yield site.console
    assert site.console.errors() == []


def follow(console, text):
    console.find(f"//main//a[. = '{text}']").click()
    console.see(text, "main [aria-current]")


def test_the_dashboard_leads_with_alerts_and_charts_a_chosen_period(site, console):
    assert console.texts("main h2")[:2] == ["Alerts", "Sales"]
    totals = {key[-1]: float(total[1]) for key, total in expected(site.sales, by=None, split="").items()}
    shown = console.texts(".amounts strong")
    assert shown[:2] == [f"{totals['Credit:Electricity']:,.1f} kWh", f"{totals['Credit:Water']:,.1f} kL"]
    assert shown[2:] == [f"{totals['Credit:ElectricityCurrency']:,.2f}"]
    assert (console.texts(".chart .unit"), console.texts(".ticks span")[-1]) == (["kWh"], "0")
    console.check_layout("dashboard-sales")

    follow(console, "Water")
    for period, bars in ("7 days", 7), ("90 days", 90), ("12 months", 12), ("48 hours", 48):
        follow(console, period)
        assert len(console.all(".bars > div")) == bars
        assert console.driver.switch_to.active_element.text == period
        console.check_layout("dashboard-" + period.replace(" ", "-"))
    console.driver.back()
    console.see(f"Water by the month. The time zone is {ZONE}.")


def test_a_report_has_a_url_a_time_zone_and_a_file(site, console):
    console.go("Reports")
    console.see("This month", "main [aria-current]")
    follow(console, "This year")
    console.check_layout("reports")

    console.driver.get(console.url + MARCH)
    console.see("1,234.5 kWh", ".figures")
    assert console.texts(".figures time") == ["2025-03-31"]
    console.type({"Time zone": "UTC", "By": "Month"})
    console.submit("Show", "1,241.5 kWh")
    console.press("Download CSV")
    wait_until((site.home / "sales.csv").exists)
    [row] = csv.DictReader((site.home / "sales.csv").read_text("utf-8-sig").splitlines())
    assert ",".join(row.values()) == "2025-03,kiosk,201457,Credit:Electricity,2,1241.5,kWh,UTC"

    console.type({"Time zone": "<b>Mars"})
    console.submit("Show", "<b>Mars")
    console.check_layout("reports-refused")
    assert ["status of 400" in error for error in console.errors()] == [True]
    console.driver.back()
    console.see("1,241.5 kWh", ".figures")
