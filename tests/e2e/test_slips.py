"""What the customer is given to read, and what a meter that locks out makes of it."""
import csv

import pytest

from api import drn, meter
from browser import open_console
from customer import tokens_on
from program import scratch
from rehearsal import SGC
from utility import STEADY, digits, open_utility, slip


@pytest.fixture(scope="module")
def utility(cluster):
    with scratch() as home, open_utility(home, cluster.new_database()) as running:
        yield running


def text_of(reply):
    return reply["slip"]["text"]


def reprint(utility, number):
    """Of the meter's latest entry."""
    entry = utility.call("GET", f"/v1/meters/{number}/history")["entries"][0]
    return utility.call("POST", "/v1/reprints", {"id": entry["id"]})


def test_a_meter_that_has_had_its_changes_rejects_nothing(utility):
    wall = utility.new_locking_meter()
    assert wall.follow(text_of(utility.sell(wall.drn))) == 0
    changed = utility.sell(wall.drn, meterConfig={"drn": wall.drn, "newConfig": {"toTi": 2}})
    assert tokens_on(text_of(changed)) == digits(changed["tokens"]) + slip(changed)
    assert wall.follow(text_of(changed)) == 0
    plain = utility.sell(wall.drn)
    assert tokens_on(text_of(plain)) == digits(plain["tokens"]) + slip(plain) and len(slip(plain)) == 9
    assert wall.follow(text_of(plain)) == 0 and wall.state["credit"]["Electricity"] == "30.0"
    assert wall.enter(slip(utility.sell(wall.drn)), "--at", "2040-01-01T00:00:00Z") == "Locked"


@pytest.mark.parametrize("changes_had", [0, 1, 2])
def test_a_meter_that_missed_changes_gets_its_credit(utility, changes_had):
    wall = utility.new_locking_meter(STEADY)
    changes = [utility.change_tariff(wall.drn, ti) for ti in (2, 3, 4)]
    for change in changes[:changes_had]:
        wall.follow(text_of(change))
    assert wall.follow(text_of(utility.sell(wall.drn))) == 2 + 2 * changes_had
    assert not wall.differs_from(utility.record(wall.drn))


def test_unused_tokens_are_asked_for_before_any_key_change(utility):
    number = utility.new_meter()
    assert "unused" not in text_of(utility.sell(number, autoKeyChange=False))
    new, repeated = utility.sell(number), utility.sell(number)
    first_of_set = new["tokens"][0]["tokenDec"]
    for reply in new, repeated:
        text = text_of(reply).replace(" ", "")
        assert text.index("unusedtokens") < text.index(first_of_set)
    assert "unused tokens" in utility.service.cli("issue", "credit", "--meter", number, "--kwh", 1)


def test_a_sale_in_full_has_the_way_out_on_its_slip_alone(utility):
    wall = utility.new_locking_meter(has_record=False)
    lost = utility.sell_in_full(wall.drn)
    later, stale = utility.sell_in_full(wall.drn, krn=2), utility.sell_in_full(wall.drn)
    assert "pendingKeyChange" not in later and wall.follow(text_of(later)) == 2
    assert digits(stale["tokens"])[:4] == digits(lost["tokens"])[:4] and wall.follow(text_of(stale)) == 0
    assert len(utility.call("GET", f"/v1/meters/{wall.drn}/history")["keyHistory"]) == 1
    for reply in lost, later, stale:
        assert utility.call("GET", f"/v1/tokens?messageId={reply['messageId']}") == reply


def test_every_way_to_a_sale_gives_the_same_slip(utility):
    number, cli, key = utility.new_meter(), utility.service.cli, {"Idempotency-Key": "same slip"}
    utility.sell(number)
    sold = utility.sell(number, headers=key)
    found = utility.call("POST", "/v1/tokens/diagnose", {"drn": number, "tokenDec": slip(sold)[-1]})
    for again in (utility.sell(number, headers=key), utility.call("GET", "/v1/tokens?messageId=same%20slip"),
                  reprint(utility, number), found):
        assert again["slip"] == sold["slip"]
    assert cli("issue", "fetch", "same slip", "--slip") == text_of(sold)
    assert cli("meters", "reprint", found["sale"]["id"], "--slip") == text_of(sold)
    assert cli("meters", "diagnose", number, slip(sold)[-1], "--slip").endswith(text_of(sold))
    assert utility.service.cli_json("issue", "fetch", "same slip", "--slip") == sold["slip"]
    pasted = utility.call("POST", "/v1/tokens/diagnose", {"drn": number, "tokenDec": text_of(sold)})
    assert {each["finding"] for each in pasted["findings"]} == {"sold"}


def test_a_token_of_a_set_does_not_give_away_its_credit(utility):
    number = utility.new_meter()
    *change, _ = slip(utility.sell(number))
    found = utility.call("POST", "/v1/tokens/diagnose", {"drn": number, "tokenDec": change[1]})
    assert tokens_on(text_of(found)) == change


def test_the_commands_print_slips(utility):
    wall, cli = utility.new_locking_meter(), utility.service.cli
    utility.sell(wall.drn)
    for words, says in ((("credit", "--kwh", 2), "Electricity 2.0 kWh"), (("clear-tamper",), "tamper alarm"),
                        (("key-change", "--to-ti", 2), "Key change set"),
                        (("credit", "--kwh", 1, "--sgc", SGC, "--krn", 2, "--ti", 2), "Stop here")):
        text = cli("issue", *words, "--meter", wall.drn, "--slip")
        assert says in text and wall.follow(text) <= 2
    assert "Update its record" in cli("issue", "credit", "--meter", drn(8), "--sgc", SGC, "--kwh", 1,
                                      "--slip")
    assert "Meter test:" in cli("issue", "meter-test", "--control", 1, "--slip")


@pytest.mark.parametrize("key", [(), ("--sgc", SGC, "--krn", 2, "--ti", 1, "--ea", 11)])
def test_a_fetch_prints_what_the_sale_did(utility, key):
    number, service = utility.new_meter(), utility.service
    utility.sell(number)
    sale = "issue", "credit", "--meter", number, "--kwh", 1, "--message-id", "lost", *key
    assert service.cli(*sale) == service.cli("issue", "fetch", "lost") + "messageId lost\n"
    sold = service.cli_json(*sale)
    assert service.cli_json("issue", "fetch", "lost") == sold and len(sold) == (1 if key else 5)


@pytest.mark.parametrize("has_record", [True, False])
def test_a_reprint_has_a_change_however_old(utility, has_record):
    wall, client = utility.new_locking_meter(has_record=has_record), utility.service.thrift()
    lost = [token.tokenDec for token in client.credit(meter(drn=wall.drn, sgc=SGC))]
    for _ in range(3):
        utility.let_days_pass(wall.drn, 100)
        client.credit(meter(drn=wall.drn, sgc=SGC, krn=2))
    history = utility.call("GET", f"/v1/meters/{wall.drn}/history")
    assert [change["state"] for change in history["keyHistory"]] == ["lapsed"]
    copy = reprint(utility, wall.drn)
    assert digits(copy["pendingKeyChange"]) == lost[:4] and wall.follow(text_of(copy)) == 2


def test_a_batch_has_a_column_of_slips_and_its_output_is_a_list_again(utility, folder):
    behind, steady = utility.new_locking_meter(), utility.new_locking_meter(STEADY)
    utility.sell(behind.drn)
    (folder / "list.csv").write_text(f"Meter,kWh,slip\n{behind.drn},5,x\n{steady.drn},6,y\n")
    utility.service.cli("batch", folder / "list.csv", "--slip")
    with (folder / "list-tokens.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [wall.follow(row["slip"]) for wall, row in zip((behind, steady), rows)] == [2, 0]
    assert [row["list_slip"] for row in rows] == ["x", "y"]
    utility.service.cli("batch", folder / "list-tokens.csv", "--kwh", 1, "--out", folder / "again.csv")
    assert "Electricity 5.0 kWh:" not in (folder / "again.csv").read_text()


def test_the_console_shows_the_slip_and_confirms_only_what_it_showed(utility, folder):
    wall = utility.new_locking_meter(STEADY)
    utility.change_tariff(wall.drn, 2)
    with open_console(utility.service, folder) as console:
        console.sign_in("admin")
        console.go("Issue")
        console.type({"Meter number": wall.drn, "Amount": "4.0"})
        console.submit("Issue", "only if it is rejected")
        console.check_layout("slip")
        copy, shown = reprint(utility, wall.drn), console.texts(".slip")[0]
        assert tokens_on(shown) == tokens_on(text_of(copy))
        assert all(step["text"].rstrip(":") in shown for step in copy["slip"]["steps"][1:])

        console.driver.get(console.driver.current_url.split("#")[0] + f"#record?drn={wall.drn}")
        console.see("A key change is pending")
        utility.change_tariff(wall.drn, 3)
        console.press("Confirm")
        console.press("It has")
        console.see("confirmed", ".badge")
        console.check_layout("key-history")
        assert utility.states(wall.drn) == ["confirmed", "pending"]

        utility.sell_in_full(drn(7))
        console.driver.get(console.driver.current_url.split("#")[0] + f"#record?drn={drn(7)}")
        console.see("No record")
        console.see("A key change is pending")
