"""Why a token was rejected, a meter's history, and reprints."""
import json
import random
import re
import textwrap
import time

import pytest

from api import drn, refused
from program import scratch, wait_until
from rehearsal import SGC
from utility import STEADY, WallMeter, digits, open_utility, slip


@pytest.fixture(scope="module")
def utility(cluster):
    url = cluster.new_database()
    with scratch() as home, open_utility(home, url, retention={"ledger_days": 3}) as running:
        running.desk = running.new_user("support")
        yield running


def diagnose(utility, number, token, desk=None):
    return (desk or utility.desk).call("POST", "/v1/tokens/diagnose", {"drn": number, "tokenDec": token})


def with_wrong_digits(token, places, draw):
    return "".join(str((int(digit) + draw.randint(1, 9)) % 10) if at in places else digit
                   for at, digit in enumerate(token))


def forget(utility, reply):
    """As if another system with the same key had made it."""
    utility.service.sql("DELETE FROM results WHERE token = %s", slip(reply)[-1])
    return slip(reply)[-1]


def test_a_sold_token_says_when_and_by_whom(utility):
    number = utility.new_meter(STEADY)
    [token] = slip(utility.sell(number, 123, messageId="m-1"))
    found = diagnose(utility, number, f"{token[:4]} {token[4:]}")
    assert (found["finding"], found["keyChangeFirst"], found["keyChangedSince"]) == ("sold", False, False)
    sale = found["sale"]
    assert (sale["user"], sale["messageId"], sale["transfer"]["scaledAmount"]) == ("admin", "m-1", "12.3")
    assert f"on {sale['at'][:10]}" in found["advice"] and "by admin" in found["advice"]
    assert token not in json.dumps(found) and "token diagnosed" not in utility.trail(number)


@pytest.mark.parametrize("has_record", [True, False])
def test_a_lost_key_change_must_go_in_first(utility, has_record):
    wall = utility.new_wall_meter() if has_record else WallMeter(utility.kmc, drn(1))
    [old] = slip(utility.sell_in_full(wall.drn, allowKrnUpdate=False))
    lost = slip(utility.sell_in_full(wall.drn))
    [token] = slip(utility.sell_in_full(wall.drn, krn=2))
    assert wall.enter([token]) == "CRCError"
    for rejected in lost[-1], token:
        found = diagnose(utility, wall.drn, rejected)
        assert found["keyChangeFirst"] and digits(found["keyChange"]) == lost[:4]
        assert "must go in first" in found["advice"]
    assert wall.enter(digits(found["keyChange"]) + [token]) == "Accept"
    assert utility.trail(wall.drn).count("token diagnosed") == 2

    part = diagnose(utility, wall.drn, lost[1])
    assert not part["keyChangeFirst"] and "enter all 4" in part["advice"]
    assert wall.enter([old]) == "CRCError" and diagnose(utility, wall.drn, old)["keyChangedSince"]
    if has_record:
        utility.desk.call("POST", f"/v1/meters/{wall.drn}/confirm-key-change")
        assert not any(diagnose(utility, wall.drn, each)["keyChangeFirst"] for each in (token, lost[-1]))


def test_a_sale_under_another_key_than_the_records_is_named(utility):
    number = utility.new_meter(STEADY)
    [token] = slip(utility.sell_in_full(number, sgc=STEADY, ti=9))
    assert "TI 9, EA 11, but the meter's record has" in diagnose(utility, number, token)["advice"]


def test_a_sale_under_another_key_than_earlier_sales_is_named(utility):
    tokens = [slip(utility.sell_in_full(drn(4), sgc=STEADY, ti=ti))[0] for ti in (1, 1, 2, 2)]
    named = ["earlier tokens were for" in diagnose(utility, drn(4), token)["advice"] for token in tokens]
    assert named == [False, False, True, True]


def test_a_digit_or_two_are_mended_and_three_are_not(utility):
    number, draw = utility.new_meter(STEADY), random.Random(16)
    token, _ = (slip(utility.sell(number))[0] for _ in range(2))
    slips = [with_wrong_digits(token, draw.sample(range(20), 1 + i % 2), draw) for i in range(10)]
    for typed in *slips, "99" + token[2:], token[:7] + token[8:], token[:3] + "00" + token[3:]:
        found = diagnose(utility, number, typed)
        assert (found["finding"], found["soldTokenDec"]) == ("mistyped", token)
    assert diagnose(utility, number, with_wrong_digits(token, (3, 9, 15), draw))["finding"] == "unknown"
    for typed in "", "1234", token[:19] + "x", token * 2:
        with refused("EParamRange", "20 digits"):
            diagnose(utility, number, typed)


def test_other_meters_test_tokens_and_unknown_ones(utility):
    number, other = utility.new_meter(STEADY), utility.new_meter()
    for token in slip(utility.sell(other))[3:]:
        found = diagnose(utility, number, token)
        assert (found["finding"], found["sale"]["drn"]) == ("other-meter", other) and "keyChange" not in found
    limited = utility.new_user("support", "--supply-groups", STEADY)
    assert other not in json.dumps(diagnose(utility, number, token, limited))
    with refused("EAuthentication.Permission"):
        diagnose(utility, other, token, limited)
    assert limited.call("GET", f"/v1/meters/{other}/history")["entries"] == []
    with refused("ECacheMiss"):
        limited.call("POST", "/v1/reprints", {"id": found["sale"]["id"]})

    test = utility.call("POST", "/v1/tokens/meter-test", {"subclass": 0, "control": 1})["meterTestToken"]
    assert diagnose(utility, number, test["tokenDec"])["finding"] == "meter-test"
    assert "no record and no sales" in diagnose(utility, drn(2), "0" * 20)["advice"]


def test_a_valid_token_that_was_never_sold_raises_an_alert(utility):
    recorded, unrecorded, client = utility.new_meter(STEADY), drn(3), utility.service.thrift()
    old = forget(utility, utility.sell(recorded, tokenTime=int(time.time()) - 4 * 86400, flags=1))
    assert diagnose(utility, recorded, old)["finding"] == "pruned"
    assert "token never sold" not in utility.trail(recorded)
    utility.sell_in_full(unrecorded)
    for number, reply in ((recorded, utility.sell(recorded)),
                          (unrecorded, utility.sell_in_full(unrecorded, sgc=SGC, allowKrnUpdate=False))):
        token = forget(utility, reply)
        assert diagnose(utility, number, token)["finding"] == "never-sold"
        assert "token never sold" in utility.trail(number)
        wait_until(lambda: number in client.alerts().get("EAlert.TokenNeverSold", ""))
        assert token not in utility.service.flush_log() + str(utility.service.sql("SELECT * FROM audit"))


def test_a_history_has_no_tokens_and_each_reprint_is_audited(utility):
    number, desk = utility.new_meter(), utility.desk
    first, second = utility.sell(number), utility.sell(number)
    with refused("EParamRange"):
        utility.sell(number, subclass=99)
    page = desk.call("GET", f"/v1/meters/{number}/history?limit=2")
    entries = page["entries"] + desk.call("GET",
                                          f"/v1/meters/{number}/history?before={page['next']}")["entries"]
    assert [entry["outcome"] for entry in entries] == ["refused", "issued", "issued"]
    assert "subclass" in entries[0]["eMsgEn"]
    assert not any(token in json.dumps(entries) for token in slip(first) + slip(second))
    for entry, reply in zip(entries[1:], (second, first)):
        assert slip(desk.call("POST", "/v1/reprints", {"id": entry["id"]})) == slip(reply)
    with refused("ECacheMiss"):
        desk.call("POST", "/v1/reprints", {"id": entries[0]["id"]})
    assert utility.trail(number).count("tokens reprinted") == 2

    for text in slip(first)[0], slip(first)[-1], first["messageId"]:
        assert desk.call("POST", "/v1/searches", {"text": text})["entries"] == entries[2:]
    assert desk.call("POST", "/v1/searches", {"text": number})["drn"] == number

    cli = utility.service.cli
    assert f"Key change to {SGC}/2, TI 1; Credit:Electricity 10.0 kWh" in cli("meters", "history", number)
    assert slip(second)[-1] in cli("meters", "reprint", entries[1]["id"]).replace(" ", "")
    said = cli("meters", "diagnose", number, slip(second)[-1][1:])
    assert said.startswith("mistyped: ") and all(token in said.replace(" ", "") for token in slip(second))


def test_a_forwarded_message_gets_a_finding_for_each_token(utility):
    number = utility.new_meter(STEADY)
    first, second = (slip(utility.sell(number))[0] for _ in range(2))
    missed = second[:9] + second[10:]
    bengali = str.maketrans("0123456789", "০১২৩৪৫৬৭৮৯")
    text = f"Mtr:{number} Token:{'-'.join(textwrap.wrap(first, 4))} Units:10.0 Amt 1,000.00\n" \
           f"টোকেন {missed.translate(bengali)}"

    found = diagnose(utility, number.translate(bengali), text)
    findings = [(each["tokenDec"], each["finding"]) for each in found["findings"]]
    assert findings == [(first, "sold"), (missed, "mistyped")]
    assert found["finding"] == "sold" and found["findings"][1]["soldTokenDec"] == second
    verified = utility.call("POST", "/v1/tokens/verify", {"drn": number, "tokenDec": text})
    assert [each["validationResult"] for each in verified["findings"]] == ["EVerify.Ok", "EVerify.Crc"]
    searched = utility.desk.call("POST", "/v1/searches", {"text": text + " Thank you." * 20})
    assert searched["drn"] == number and [len(each["entries"]) for each in searched["findings"]] == [1, 0]
    assert searched["entries"] == [found["sale"]]

    cli = utility.service.cli
    assert re.search("sold: .*mistyped: ", cli("meters", "diagnose", number, text), re.S)
    for key in (), ("--sgc", STEADY):
        assert re.search("Valid for.*Not valid", cli("verify", "--meter", number, *key, text, status=1), re.S)
        assert "10.0 kWh" in cli("verify", "--meter", number, *key, "Token", first, "10.0", "kWh")
    with refused("EParamRange", "no token"):
        utility.call("POST", "/v1/tokens/verify", {"drn": number, "tokenDec": f"Meter {number}"})
    assert utility.desk.call("POST", "/v1/searches", {"text": "Thank you. " * 30})["entries"] == []
    with refused("ESts.DrnOrPan"):
        diagnose(utility, first, number)
    utility.service.await_log("is not a meter number")
    assert first[4:16] not in utility.service.log.read_text()
