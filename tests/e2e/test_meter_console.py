"""The console's pages for meters and the help desk, in a real browser, on `serve` with counted keys."""
import csv

from api import drn, refused
from browser import open_console
from program import wait_until
from rehearsal import SGC, Kmc, Module, skip_the_minute
from service import serve
from utility import STEADY, WallMeter, open_utility

MARKUP = "<img src=x onerror=alert(1)>"


def tokens_shown(console):
    return [token.replace(" ", "") for token in console.texts(".token")]


def sell(console, number, amount):
    console.go("Dashboard")
    console.go("Issue")
    console.type({"Meter number": number, "Amount": amount})
    console.submit("Issue", f"Electricity {amount} kWh")
    return tokens_shown(console)


def search(console, text, title):
    [box] = console.all("header input")
    box.clear()
    box.send_keys(text + "\n")
    console.see(title, "h1")


def follow(console, link):
    console.find(f"//a[. = '{link}']").click()


def load_key(console, folder, kmc, server, module):
    (folder / "keys.txt").write_text(kmc.answer(server, module))
    console.go("Load keys")
    console.field("Key load file").send_keys(str(folder / "keys.txt"))
    console.submit("Check", "added")
    console.submit("Load keys", "The keys are in module-1")


def test_from_a_list_through_a_lost_slip_to_the_months_report(folder, database):
    kmc, numbers = Kmc(folder).add_key(), [drn(4200000001 + i) for i in range(3)]
    with (Module(folder, "module", link="tcp") as module,
          serve(folder, database, modules=[{"link": module.link}]) as server,
          open_console(server, folder) as console):
        kmc.load(server, module)
        wall = WallMeter(kmc, numbers[0])
        console.sign_in("admin")
        console.go("Meter records")
        follow(console, "Import records")
        rows = "".join(f"{number};{SGC};1;1;11\r\n" for number in numbers)
        (folder / "list.csv").write_text("Meter No;SGC;KRN;TI;EA\r\n" + rows, encoding="utf-16")
        console.field("List").send_keys(str(folder / "list.csv"))
        console.submit("Check the list", "Added\n3")
        console.check_layout("import")
        console.submit("Save the records", "The records are saved")
        assert wall.enter(sell(console, wall.drn, "1.5")) == "Accept"

        skip_the_minute(server, module)
        load_key(console, folder, kmc.add_key(krn=2), server, module)
        assert len(sell(console, wall.drn, "2.5")) == 5  # this slip is lost
        console.see("record has followed")
        *pending, token = sell(console, wall.drn, "40.0")
        console.check_layout("issue-by-number")
        assert len(pending) == 4 and wall.enter([token]) == "CRCError"

        console.sign_in(server.add_user("desk", "support"))
        assert console.texts("nav a") == ["Dashboard", "Help desk"]
        search(console, token, "Meter 4200")
        console.see("A key change is pending")
        console.see("40.0 kWh", ".timeline [aria-current]")
        console.check_layout("record")
        assert token not in console.driver.current_url
        follow(console, "Diagnose a rejected token")
        console.see("Help desk", "h1")
        console.type({"Token": token})
        console.submit("Diagnose", "A key change must go in first")
        console.check_layout("help")
        assert wall.enter(tokens_shown(console)) == "Accept" and wall.state["credit"]["Electricity"] == "41.5"
        console.driver.back()
        console.press("Confirm")
        console.press("It has")
        wait_until(lambda: "pending" not in console.texts("main")[0])

        console.sign_in("admin")
        console.go("Meter records")
        console.see(f"{SGC}/2")
        console.check_layout("records")
        follow(console, "Key change progress")
        console.see("Key changes", "h1")
        console.type({"Supply group": SGC})
        console.submit("Show", "1 of 3 meters")
        console.check_layout("key-changes")
        console.press("List those behind")
        behind = folder / f"behind-{SGC}.csv"
        wait_until(behind.exists)
        assert [row["meter"].replace("-", "")
                for row in csv.DictReader(behind.open(encoding="utf-8-sig"))] == numbers[1:]

        console.go("Reports")
        console.see("44.0")
        assert console.errors() == []


def test_questions_searches_and_refusals(folder, database):
    with open_utility(folder, database) as utility, open_console(utility.service, folder) as console:
        number = drn(1)
        console.sign_in("admin")
        console.go("Meter records")
        console.press("Add a record")
        console.type({"Meter number": number, "Supply group": STEADY})
        console.check_layout("new-record")
        console.press("Save")
        console.see("The ledger has nothing")
        follow(console, "Issue a token")
        console.see("Issue", "h1")
        for values, question in (({"Amount": 1500000}, "Issue 1,500,000 kWh?"),
                                 ({"Token": "Clear credit"}, "Clear all of this meter’s credit?")):
            console.type(values)
            console.press("Issue")
            console.see(question, "dialog")
            console.press("Close")
            console.see("Nothing was issued")
        assert utility.call("GET", "/v1/ledger")["entries"] == []
        console.press("Issue")
        console.see("cannot be taken back", "dialog")
        console.check_layout("question")
        console.submit("Yes, issue it", "Clear all credit")
        for values, words in (({"Token": "Prepaid or postpaid"}, "Make electricity prepaid"),
                              ({"Token": "Set a control", "Control": 3, "Value": 7}, "Set control 3 to 7"),
                              ({"Token": "Key change", "To tariff index": 4}, "Tariff index\n4"),
                              ({"Token": "Meter test", "Tests": 1}, "Meter test")):
            console.type(values)
            console.press("Issue")
            console.see(words, ".receipt")

        sale = utility.sell(number, messageId=MARKUP)
        search(console, number, "Meter 0000")
        console.press("Block")
        console.type({"Reason": MARKUP})
        console.press("Block the meter")
        console.see("Blocked: " + MARKUP)
        with refused("EMeter.Blocked"):
            utility.sell(number)
        search(console, MARKUP, "Search")
        console.check_layout("search")
        console.press("Reprint")
        console.see("Receipt (copy)", "dialog")
        assert tokens_shown(console)[-1] == sale["tokens"][0]["tokenDec"]
        assert not console.all("main img, dialog img")
        assert "tokens reprinted" in utility.trail(number)
        console.press("Close")

        console.go("Ledger")
        console.type({"Outcome": "refused"})
        console.press("Search")
        wait_until(lambda: len(console.all("tbody tr")) == 1)
        console.see("is blocked", "tbody")
        console.driver.back()
        wait_until(lambda: len(console.all("tbody tr")) == 7)
        assert console.errors() == []
