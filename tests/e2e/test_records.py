"""Meter records, and selling by a meter's number."""
import concurrent.futures
import csv
import json
import random

import pytest

from api import drn, meter, refused, to
from program import scratch, wait_until
from rehearsal import SGC, Kmc, Module
from service import dev, serve
from utility import STEADY, Utility, WallMeter, config, digits, open_utility, slip

MARKUP = "=1+1 <b>'; --"


@pytest.fixture(scope="module")
def utility(cluster):
    with scratch() as home, open_utility(home, cluster.new_database()) as running:
        yield running


def confirm(https, number, token):
    return https.call("POST", f"/v1/meters/{number}/confirm-key-change", {"tokenDec": token})


def test_a_sale_by_number_is_that_of_the_record(utility):
    wall = utility.new_wall_meter(STEADY)
    reply = utility.sell(f"{wall.drn[:4]}-{wall.drn[4:]}", 255)
    assert "pendingKeyChange" not in reply and wall.enter(slip(reply)) == "Accept"
    assert wall.state["credit"]["Electricity"] == "25.5"
    verdict = utility.call("POST", "/v1/tokens/verify", {"drn": wall.drn, "tokenDec": slip(reply)[0]})
    assert verdict["validationResult"] == "EVerify.Ok"
    [entry] = utility.call("GET", f"/v1/ledger?sgc={STEADY}&meter={wall.drn}")["entries"]
    assert entry["tokens"] == reply["tokens"]


def test_without_a_record_nothing_is_guessed(utility):
    number = drn(1)
    utility.sell_in_full(number, sgc=STEADY)
    for extra in {}, {"dryRun": True}:
        with refused("EMeter.NotFound", number):
            utility.sell(number, **extra)
    with refused("EParamRange", "meterConfig.ea is missing"):
        utility.sell(number, meterConfig={"drn": number, "sgc": STEADY})
    with refused("EParamRange", "not both"):
        utility.sell(number, drn=number, meterConfig=config(drn=number))


def test_a_lost_slip_never_strands_the_customer(utility):
    wall = utility.new_wall_meter()
    assert utility.sell(wall.drn, dryRun=True)["tokenCount"] == 5
    lost = utility.sell(wall.drn)
    record = utility.record(wall.drn)
    assert (record["meterConfig"]["krn"], record["isPending"]) == (2, True)
    assert not any(token in json.dumps(record) for token in slip(lost))

    later = utility.sell(wall.drn, messageId="later")
    assert digits(later["pendingKeyChange"]) == slip(lost)[:4] and len(later["tokens"]) == 1
    assert utility.call("GET", "/v1/tokens?messageId=later") == later
    assert wall.enter(digits(later["tokens"])) == "CRCError"
    assert wall.enter(slip(later)) == "Accept" and not wall.differs_from(record)

    till = utility.new_user("sell")
    with refused("EParamRange", "in no key change"):
        confirm(till, wall.drn, slip(later)[-1])
    assert not confirm(till, wall.drn, slip(later)[0])["isPending"]
    assert "pendingKeyChange" not in utility.sell(wall.drn)
    assert "key change confirmed" in utility.trail(wall.drn)


def test_several_lost_slips_are_given_again_in_order(utility):
    wall = utility.new_wall_meter()
    first = utility.sell(wall.drn)
    utility.call("POST", "/v1/tokens/key-change", {"drn": wall.drn, "newConfig": {"toTi": 7}})
    reply = utility.sell(wall.drn)
    assert len(reply["pendingKeyChange"]) == 8 and wall.enter(slip(reply)) == "Accept"
    assert wall.state["ti"] == 7
    assert confirm(utility, wall.drn, slip(first)[3])["isPending"]
    assert digits(utility.sell(wall.drn)["pendingKeyChange"]) == digits(reply["pendingKeyChange"])[4:]


def test_a_correction_sets_a_pending_change_aside_and_undoing_it_brings_that_back(utility):
    wall = utility.new_wall_meter()
    utility.sell(wall.drn)
    corrected = utility.call("PUT", f"/v1/meters/{wall.drn}", {"meterConfig": config(krn=2, ti=2)})
    assert f"still on key {SGC}/1" in corrected["warning"]
    assert "pendingKeyChange" not in utility.sell(wall.drn)
    assert "warning" not in utility.call("PUT", f"/v1/meters/{wall.drn}", {"meterConfig": config(krn=2)})
    assert wall.enter(slip(utility.sell(wall.drn))) == "Accept"


def test_a_ditk_change_by_number_goes_only_to_the_records_key(folder, database):
    with dev(folder, "--firmware", "manufacturing", database=database) as factory:
        https = factory.https()
        https.call("PUT", f"/v1/meters/{drn(1)}", {"meterConfig": config(201457, ti=3)})
        assert https.call("POST", "/v1/tokens/ditk-change",
                          {"drn": drn(1)})["tokens"][0]["newConfig"]["toTi"] == 3
        with refused("EParamRange", "Correct the record"):
            https.call("POST", "/v1/tokens/ditk-change",
                       {"meterConfig": {"drn": drn(1), "newConfig": {"toTi": 5}}})


def test_a_caller_or_the_record_can_forbid_an_automatic_change(utility):
    number, fixed = utility.new_meter(), utility.new_meter(allowKrnUpdate=False)
    for reply in utility.sell(number, autoKeyChange=False), utility.sell(fixed):
        assert [token["krn"] for token in reply["tokens"]] == [1]
    assert utility.record(number)["revision"] == 1
    utility.call("POST", "/v1/tokens/key-change", {"drn": fixed})
    assert utility.record(fixed)["meterConfig"]["krn"] == 2


def test_a_replay_by_number_is_the_same_although_the_record_has_moved(utility):
    number = utility.new_meter()
    first, again = (utility.sell(number, headers={"Idempotency-Key": number}) for _ in range(2))
    assert again == first and len(first["tokens"]) == 5


def test_a_thrift_call_moves_only_a_record_from_which_it_starts(utility):
    number, client = utility.new_meter(), utility.service.thrift()
    client.issueKeyChangeTokens(meter(drn=number, sgc=SGC, ti=5), to(SGC, 2, 6))
    assert utility.record(number)["meterConfig"]["krn"] == 1
    tokens = client.credit(meter(drn=number, sgc=SGC))
    assert digits(utility.sell(number)["pendingKeyChange"]) == [token.tokenDec for token in tokens[:4]]


def test_a_config_that_disagrees_is_served_counted_and_shown(utility):
    number = utility.new_meter(STEADY)
    utility.sell_in_full(number, sgc=STEADY)
    assert utility.record(number)["disagreements"] == 0
    for _ in range(2):
        reply = utility.sell_in_full(number, sgc=STEADY, ti=9)
    assert reply["tokens"][0]["ti"] == 9
    record = utility.record(number)
    assert record["disagreements"] == 2 and record["meterConfig"]["ti"] == 1
    assert record["lastDisagreement"]["named"]["ti"] == 9
    assert number in [each["drn"] for each in utility.call("GET", "/v1/meters?disagreeing=true")["entries"]]
    wait_until(lambda: number in utility.service.thrift().alerts().get("EAlert.MeterConfigDiffers", ""))


def test_a_setting_refuses_a_config_that_disagrees(folder, database):
    with open_utility(folder, database, meters={"refuse_other_config": True}) as strict:
        number, client = strict.new_meter(STEADY), strict.service.thrift()
        client.credit(meter(drn=number, sgc=STEADY))
        client.credit(meter(drn=drn(1), sgc=STEADY, ti=9))
        with refused("EMeter.ConfigDiffers", "TI 9", "TI 1"):
            client.credit(meter(drn=number, sgc=STEADY, ti=9))
        assert strict.record(number)["disagreements"] == 1


def test_a_blocked_meter_gets_nothing_on_either_api(utility):
    number, client = utility.new_meter(STEADY), utility.service.thrift()
    with refused("EParamRange", "one line"):
        utility.call("PUT", f"/v1/meters/{number}/block", {"reason": "two\nlines"})
    utility.call("PUT", f"/v1/meters/{number}/block", {"reason": MARKUP})
    utility.call("PUT", f"/v1/meters/{number}", {"meterConfig": config(STEADY, ti=2)})
    for sale in (lambda: utility.sell(number), lambda: utility.sell(number, dryRun=True),
                 lambda: client.credit(meter(drn=number, sgc=STEADY, ti=3))):
        with refused("EMeter.Blocked", MARKUP):
            sale()
    utility.call("DELETE", f"/v1/meters/{number}/block")
    utility.sell(number)
    utility.call("DELETE", f"/v1/meters/{number}")
    assert utility.trail(number) == ["meter added", "meter blocked", "meter changed", "meter unblocked",
                                     "meter deleted"]


def test_a_record_is_checked_and_is_not_overwritten_unseen(utility):
    number = utility.new_meter()
    path = f"/v1/meters/{number}"
    for body, code, words in ((config(krn=0), "EParamRange", "krn"),
                              (config(drn=drn(2)), "EParamRange", "the path")):
        with refused(code, words):
            utility.call("PUT", path, {"meterConfig": body})
    utility.sell(number)
    with refused("EMeter.ConfigDiffers", "revision is 2"):
        utility.call("PUT", path, {"meterConfig": config(ti=3), "revision": 1})
    record = utility.call("PUT", path, {"meterConfig": config(sgc=555555), "revision": 2})
    assert "555555" in record["warning"] and record["keyChanges"] == []


def test_a_sale_that_is_planned_again_is_one_call_to_the_rate_limit(utility):
    number, till = utility.new_meter(STEADY), utility.new_user("sell", "--calls-per-minute", 1)
    sale = {"drn": number, "subclass": 0, "transferAmount": 1}
    # The record changes between the sale's two commits.
    utility.service.sql(f"""
        CREATE FUNCTION overtake() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN UPDATE meters SET ti = 2 WHERE pan = NEW.pan; RETURN NULL; END';
        CREATE TRIGGER overtake AFTER INSERT ON requests FOR EACH ROW WHEN (drn_of(NEW.pan) = '{number}')
        EXECUTE FUNCTION overtake()""")
    assert till.call("POST", "/v1/tokens/credit", sale)["tokens"][0]["ti"] == 2
    history = utility.call("GET", f"/v1/meters/{number}/history")["entries"]
    assert [entry["outcome"] for entry in history] == ["issued", "withheld"]
    with refused("EService", "1 calls a minute"):
        till.call("POST", "/v1/tokens/credit", sale)


def test_a_user_keeps_to_its_supply_groups(utility):
    own, other = utility.new_meter(STEADY), utility.new_meter()
    user = utility.new_user("operate", "--supply-groups", STEADY)
    assert {each["meterConfig"]["sgc"] for each in user.call("GET", "/v1/meters")["entries"]} == {STEADY}
    till = utility.new_user("sell", "--supply-groups", STEADY)
    for who, *request in ((user, "GET", f"/v1/meters/{other}"), (user, "DELETE", f"/v1/meters/{other}"),
                          (user, "PUT", f"/v1/meters/{other}", {"meterConfig": config(STEADY)}),
                          (user, "PUT", f"/v1/meters/{own}", {"meterConfig": config()}),
                          (user, "POST", "/v1/meter-imports?ea=11",
                           f"meter,sgc,krn,ti\n{other},{STEADY},1,1"),
                          (user, "GET", f"/v1/reports/key-changes?sgc={SGC}"),
                          (till, "POST", "/v1/tokens/credit",
                           {"drn": other, "subclass": 0, "transferAmount": 1})):
        with refused("EAuthentication.Permission", "supply groups"):
            who.call(*request)


def test_the_command_line(utility):
    cli, wall = utility.service.cli, WallMeter(utility.kmc, drn(5))
    assert "--sgc" in cli("issue", "credit", "--meter", wall.drn, "--kwh", 1, status=1)
    assert "needs --ea" in cli("meters", "set", wall.drn, "--sgc", SGC, status=1)
    cli("meters", "set", wall.drn, "--sgc", SGC, "--krn", 1, "--ti", 2, "--ea", 11)
    assert f"{SGC}/1  TI 1" in cli("meters", "set", wall.drn, "--ti", 1)
    assert "key changes to" in cli("issue", "credit", "--meter", wall.drn, "--kwh", 1)
    assert "Tokens 1 to 4 are an earlier key change" in cli("issue", "clear-tamper", "--meter", wall.drn)
    tokens = utility.service.cli_json("issue", "credit", "--meter", wall.drn, "--kwh", 2)
    assert [token.get("isPending") for token in tokens] == [True] * 4 + [None]
    assert wall.enter(digits(tokens)) == "Accept"
    assert "2.0 kWh" in cli("verify", "--meter", wall.drn, tokens[-1]["tokenDec"])
    assert "pending: from" in cli("meters", "show", wall.drn)
    assert "no key change pending" in cli("meters", "confirm", wall.drn)
    cli("meters", "block", wall.drn, "--reason", "Bypassed")
    assert "blocked: Bypassed" in cli("meters", "list", "--number", wall.drn[:10], "--blocked")
    cli("meters", "unblock", wall.drn)
    cli("meters", "delete", wall.drn)
    assert "has no record" in cli("meters", "show", wall.drn, status=1)


def test_batch_rows_by_number(utility, folder):
    moved, steady = utility.new_wall_meter(), utility.new_wall_meter(STEADY)
    utility.sell(moved.drn)
    (folder / "list.csv").write_text(f"Meter,kWh\n{moved.drn},5\n{steady.drn},6\n{drn(6)},7\n")
    said = utility.service.cli("batch", folder / "list.csv", status=1)
    assert "Row 4" in said and "has no record" in said and "Nothing was issued" in said
    (folder / "list.csv").write_text(f"Meter,kWh\n{moved.drn},5\n{steady.drn},6\n")
    assert "In 1 row, the column pending_key_change" in utility.service.cli("batch", folder / "list.csv")
    for wall, row in zip((moved, steady), csv.DictReader((folder / "list-tokens.csv").open()), strict=True):
        assert wall.enter(row["pending_key_change"].split() + [row["token"]]) == "Accept"
    assert "2 rows" in utility.service.cli("batch", folder / "list-tokens.csv", "--kwh", 1, "--dry-run")


def test_racing_key_changes_on_two_nodes_leave_the_record_right(folder, database):
    kmc, draw = Kmc(folder).add_key().add_key(krn=2), random.Random(16)
    with (Module(folder, "module", "--slow", "SM?VC=5", link="tcp") as module,
          serve(folder / "one", database, modules=[{"link": module.link}]) as first):
        kmc.load(first, module)
        with serve(folder / "two", database, modules=[{"link": module.link}]) as second:
            nodes = [Utility(each, kmc, set()) for each in (first, second)]
            walls = [nodes[0].new_wall_meter() for _ in range(3)]

            def sell(node, wall, ti):
                status, _, text = node.https.send("POST", "/v1/tokens/credit", {
                    "meterConfig": {"drn": wall.drn} | ({"newConfig": {"toTi": ti}} if ti else {}),
                    "subclass": 0, "transferAmount": 1})
                assert status == 200 or "keep changing" in text, text
                return slip(json.loads(text)) if status == 200 else []

            with concurrent.futures.ThreadPoolExecutor(4) as threads:
                for wall in walls:
                    sales = [threads.submit(sell, nodes[i % 2], wall, draw.randrange(4)) for i in range(16)]
                    entered = [token for sale in sales if sale.result() and draw.random() < 0.5
                               for token in sale.result()]
                    assert wall.enter(entered + slip(nodes[1].sell(wall.drn))) == "Accept"
                    assert not wall.differs_from(nodes[0].record(wall.drn))
        assert first.sql("SELECT count(*) > 0 FROM results WHERE outcome = 'withheld'") == [(True,)]
        assert [period["discrepancy"] for period in first.cli_json("reconcile")["periods"]] == [0]
