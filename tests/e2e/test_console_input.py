"""What people give the console, in a real browser: lists of meters, and messages with tokens in them."""
import os
import textwrap

import pytest

from api import drn
from browser import open_console
from program import wait_until
from rehearsal import SGC
from utility import STEADY, open_utility, slip

ARABIC = str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")


@pytest.fixture
def utility(folder, database):
    with open_utility(folder, database) as running:
        yield running


@pytest.fixture
def console(utility, folder):
    with open_console(utility.service, folder) as opened:
        opened.sign_in("admin")
        yield opened


def buttons(console):
    return console.texts("main button")


def test_a_lists_questions_are_choices_and_only_what_is_on_the_screen_is_saved(utility, console, folder):
    number, file = drn(1), folder / "list.csv"
    file.write_text(f"Compteur;SGC;Key Ver;Tariff Name;Status\n{number};{SGC};2;Home;Blocked\n")
    console.go("Meter records")
    console.find("//a[. = 'Import records']").click()
    console.field("List").send_keys(str(file))
    console.submit("Check the list", "Answer the questions above")
    assert "--" not in console.texts("main")[0] and "no algorithm and no tariff" in console.texts("main")[0]
    console.check_layout("import-questions")
    console.type({"Compteur": "the meter's number", "Key Ver": "the key revision",
                  "Tariff Name": "not to be read", "Tariff index": 3, "Algorithm": "11 MISTY1"})
    console.submit("Check the list", "Added\n1")
    console.see("An import sets no block")
    assert [text.split()[-2:] for text in console.texts("tbody tr")][3:] == [["not", "used"]] * 2
    console.check_layout("import-reading")

    console.type({"Tariff index": 4})
    assert "Save the records" not in buttons(console)
    console.submit("Check the list", "Added\n1")
    console.press("Save the records")
    console.see("The records are saved")
    assert utility.record(number)["meterConfig"].items() >= {"ti": 4, "krn": 2}.items()

    other = folder / "other.csv"
    other.write_text(f"meter,sgc,krn\n{drn(2)},{SGC},1\n")
    console.field("List").send_keys(str(other))
    assert not console.all(".questions select, .outcome .notice")
    console.submit("Check the list", "Added\n1")
    other.write_text(f"meter,sgc,krn\n{drn(3)},{SGC},1\n")
    os.utime(other, (0, 0))
    console.press("Save the records")
    console.see("other.csv has been changed or moved since it was chosen. Choose it again.")
    console.field("List").send_keys(str(other))
    console.submit("Check the list", "Added\n1")
    console.press("Save the records")
    console.see("The records are saved")
    assert [record["drn"] for record in utility.call("GET", "/v1/meters")["entries"]] == [number, drn(3)]

    (folder / "large").write_bytes(bytes(3 << 20))
    console.field("List").send_keys(str(folder / "large"))
    console.submit("Check the list", "up to 2 MiB")
    console.go("Load keys")
    console.field("Key load file").send_keys(str(folder / "large"))
    console.submit("Check", "over 2 MiB")


def test_a_dry_run_that_ends_after_its_form_has_changed_is_not_offered(utility, console):
    utility.sell_in_full(drn(1))
    console.driver.get(console.url + "#import")
    console.see("From the ledger")
    console.driver.execute_script("""
        const fetchNow = fetch;
        window.fetch = (...request) => new Promise((go) => window.release = go)
            .then(() => fetchNow(...request));""")
    console.press("Check the ledger")
    wait_until(lambda: console.driver.execute_script("return 'release' in window"))
    console.type({"Only this supply group": STEADY})
    console.driver.execute_script("release()")
    console.see("The form was changed meanwhile")
    assert "Save the records" not in buttons(console)


def test_a_forwarded_message_is_understood_and_no_token_reaches_an_address(utility, console):
    number = utility.new_meter(STEADY)
    first, second = (slip(utility.sell(number))[0] for _ in range(2))
    missed = second[:5] + second[6:]
    message = f"Meter {number} Token {' '.join(textwrap.wrap(first, 4))} 10.0 kWh"
    both = f"{message} رمز {missed.translate(ARABIC)}"
    watch = """window.seen = [];
               addEventListener('hashchange', (event) => seen.push(decodeURIComponent(event.newURL)));
               new MutationObserver(() => seen.push(document.title))
                   .observe(document.head, {subtree: true, childList: true});"""

    def search(text, words):
        console.go("Dashboard")
        console.all("header input")[0].send_keys(text + "\n")
        console.see(words, "main")

    def check_addresses():
        seen = console.driver.execute_script("""
            const requested = performance.getEntriesByType('resource');
            return [...seen, ...requested.map(({name}) => decodeURIComponent(name))];""")
        digits = ["".join(str(int(sign)) for sign in each if sign.isdecimal()) for each in seen]
        assert len(seen) > 5 and not [each for each in digits if first[6:16] in each or second[7:17] in each]

    console.driver.execute_script(watch)
    search(message, "has that token")
    search(both, "No sale has exactly this token")
    console.check_layout("search-tokens")
    console.find("//a[. = 'Diagnose it']").click()
    console.see("Help desk", "h1")
    console.submit("Diagnose", "Mistyped")
    console.type({"Token": both})
    console.submit("Diagnose", "Sold to this meter")
    assert console.texts(".finding h2") == ["Sold to this meter", "Mistyped"]
    console.check_layout("help-tokens")
    search(missed, "No sale has exactly that token")
    search(first[:10] + " and " + first[10:], "No meter, token or messageId")
    console.go("Verify")
    console.type({"Token": both, "Meter number": number})
    console.submit("Verify", "The token is genuine")
    assert len(console.all(".notice.bad")) == 1
    for values in {"Meter": first}, {"messageId": first}:
        console.go("Dashboard")
        console.go("Ledger")
        console.type(values)
        console.submit("Search", "That looks like a token")
    check_addresses()

    console.sign_in(utility.service.add_user("office", "operate"))
    console.driver.execute_script(watch)
    search(first, "That looks like a token")
    search(message, "Automatic key change")
    check_addresses()
