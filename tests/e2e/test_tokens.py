"""The calls that issue and verify tokens."""
import concurrent.futures
import math
import random

import pytest

from api import EXTERNAL_CLOCK, MANUAL, SPECIAL_RESERVED, TID_ADJUST_BDT, drn, meter, refused, to, unix_time

NOON = "2026-03-02T12:00:00"


def tid_at(time, base_year=2014):
    return (unix_time(time) - unix_time(f"{base_year}-01-01T00:00:00")) // 60


def test_a_test_key_gives_the_compliance_token(client):
    config = meter(sgc=123457, **MANUAL)
    (token,) = client.credit(config, 1, time="2004-03-01T13:00:00")
    assert token.tokenDec == "59386323472137426967"
    assert token.tokenHex == f"{int(token.tokenDec):017X}"
    assert (token.pan, token.vkKcv, token.newConfig) == ("600727000000000009", "6C3DE4", None)
    assert token.idSm == client.getStatus()[0].info["smqi.IdSm"]


@pytest.mark.parametrize("subclass, asked, given, description, scaled, unit", [
    (0, 102, 102, "Credit:Electricity", "10.2", "kWh"),
    (0, 0.000004, 0, "Credit:Electricity", "0.0", "kWh"),
    (1, 1.2, 2, "Credit:Water", "0.2", "kL"),
    (2, 16385, 16394, "Credit:Gas", "1639.4", "m3"),
    (3, 18201624, 18201624, "Credit:Time", "1820162.4", "min"),
    (6, 500000, 500024, "Credit:GasCurrency", "5.00024", "currency"),
    (4, -16385, -16384, "Credit:ElectricityCurrency", "-0.16384", "currency"),
])
def test_credit_is_rounded_in_the_customers_favour(client, subclass, asked, given, description, scaled, unit):
    (token,) = client.credit(amount=asked, subclass=subclass)
    assert (token.transferAmount, token.description) == (given, description)
    assert (token.scaledAmount, token.scaledUnitName) == (scaled, unit)
    assert client.verifyToken(meter(), token.tokenDec).token == token


def test_management_tokens_verify(client):
    tokens = [*client.issueMseToken(meter(), 0, 4400, 0, 0), *client.issueMseToken(meter(), 1, 0xFFFF, 0, 0),
              *client.issueSetControlToken(meter(), True, 6, 1, 0, 0),
              *client.issueSetControlToken(meter(), False, 62, 1023, 0, 0)]
    assert [(token.description, token.transferAmount) for token in tokens] == [
        ("SetMaximumPowerLimit", 4400), ("ClearCredit", 0xFFFF), ("SetControlElement", 64525),
        ("SetControlElement", 62 << 10 | 1023)]
    assert [client.verifyToken(meter(), token.tokenDec).token for token in tokens] == tokens


def test_a_meter_test_token_verifies_for_any_meter(client):
    token = client.issueMeterTestToken(0, 0xFFFFFFFFF, 0)
    assert (token.drn, token.tokenClass, token.description) == ("00000000000", 1, "InitMeterTest")
    assert client.verifyToken(meter(sgc=555555), token.tokenDec).meterTestToken == token


def test_a_token_is_not_valid_for_another_meter_or_tariff(client):
    (token,) = client.credit(time=NOON)
    for other in meter(drn=drn(1)), meter(ti=2), meter(ea=7):
        verdict = client.verifyToken(other, token.tokenDec)
        assert (verdict.validationResult, verdict.token) == ("EVerify.Crc", None)


def test_tids_are_a_set_of_minutes(client):
    assert [client.credit(time=NOON)[0].tid - tid_at(NOON) for _ in range(3)] == [0, 1, 2]
    earlier = [client.credit(time="2026-03-02T11:58:30")[0].tid - tid_at(NOON) for _ in range(3)]
    assert earlier == [-2, -1, 3]
    assert client.credit(meter(drn=drn(1)), time=NOON)[0].tid == tid_at(NOON)


def test_a_run_of_tids_is_passed_even_with_a_later_one_used(client):
    client.credit(time="2030-01-01T12:00:00")
    assert [client.credit(time=NOON)[0].tid - tid_at(NOON) for _ in range(4)] == [0, 1, 2, 3]


def test_each_tid_is_the_first_free_minute_whatever_the_order_of_times(client):
    draw, start = random.Random(62055), "2026-03-01T23:00:00"
    for serial in range(4):
        taken = {61}  # 00:01
        for step in range(100):
            asked = draw.choice([step, step // 2, draw.randrange(150)])
            free = min(set(range(asked, 300)) - taken)
            time = unix_time(start) + 60 * asked
            (token,) = client.issueCreditToken(meter(drn=drn(serial)), 0, 1, time, EXTERNAL_CLOCK)
            assert token.tid == tid_at(start) + free
            taken.add(free)


def test_the_reserved_minute_is_skipped(client):
    midnight = "2026-03-02T00:00:00"
    assert [client.credit(time=midnight)[0].tid - tid_at(midnight) for _ in range(3)] == [0, 2, 3]
    for _ in range(2):
        (token,) = client.credit(time=NOON, flags=SPECIAL_RESERVED)
        assert (token.tid, token.isReservedTid) == (tid_at(midnight) + 1, True)


def test_a_fixed_tid_may_repeat_but_is_never_handed_out_again(client):
    for _ in range(2):
        (token,) = client.issueCreditToken(meter(), 0, 1, tid_at(NOON, 1993), TID_ADJUST_BDT)
        assert token.tid == tid_at(NOON)
    assert client.credit(time=NOON)[0].tid == tid_at(NOON) + 1


def test_tids_end_at_the_keys_expiry(client):
    config = meter(sgc=123460, ken=85)
    last = unix_time("1993-01-01T00:00:00") + 60 * (85 << 16 | 0xFFFF)
    assert client.issueCreditToken(config, 0, 1, last, EXTERNAL_CLOCK)[0].tid == 85 << 16 | 0xFFFF
    for time in last, last + 60:
        with refused("ESts.VkExpired"):
            client.issueCreditToken(config, 0, 1, time, EXTERNAL_CLOCK)


def test_32_clients_vending_to_one_meter_get_different_tids(service, client):
    def vend(_):
        own = service.thrift()
        return [own.credit(time=NOON)[0].tid for _ in range(10)]
    with concurrent.futures.ThreadPoolExecutor(32) as threads:
        tids = sorted(sum(threads.map(vend, range(32)), []))
    assert tids == list(range(tid_at(NOON), tid_at(NOON) + 320))


@pytest.mark.parametrize("changes, code, word", [
    ({"drn": "1234"}, "ESts.DrnOrPan", "drn"),
    ({"drn": "0000000000\0"}, "ESts.DrnOrPan", "drn"),
    ({"drn": "12345678904"}, "ESts.DrnOrPan.CheckDigit", "drn"),
    ({"ea": 9}, "EParamRange", "ea"),
    ({"tct": 100}, "EParamRange", "tct"),
    ({"sgc": 1000000}, "EParamRange", "sgc"),
    ({"krn": 0}, "EParamRange", "krn"),
    ({"ti": -1}, "EParamRange", "ti"),
    ({"ken": 256}, "EParamRange", "ken"),
    ({"doe": "2613"}, "EParamRange", "doe"),
    ({"newConfig": to(201457, 10)}, "EParamRange", "toKrn"),
    ({"sgc": 555555}, "EKeystore.NotFound", "555555"),
    ({"newConfig": to(555555, 1)}, "EKeystore.NotFound", "555555"),
    ({"sgc": 123457, **MANUAL}, "ESts.VkExpired", "allowKrnUpdate"),
    ({"sgc": 203557, "krn": 6}, "ESts.VkBeforeBdt", "2035"),
    ({"sgc": 999002}, "ESm", "05 KEY_TYPE_ERROR"),
    ({"sgc": 999003, "ea": 7}, "ESm", "tct 1"),
    ({"sgc": 999001, "krn": 2}, "ESm", "DKGA02"),
])
def test_a_bad_meter_is_refused_by_name_and_uses_no_tid(service, client, changes, code, word):
    with refused(code, word):
        client.credit(meter(**changes), time=NOON, message_id="bad")
    assert service.sql("SELECT 1 FROM used_tids") == []
    assert service.sql("SELECT outcome, code FROM ledger ORDER BY id DESC LIMIT 1") == [("refused", code)]


@pytest.mark.parametrize("call, arguments, word", [
    ("issueCreditToken", (meter(), 8, 1, 0, 0), "subclass"),
    ("issueCreditToken", (meter(), 0, -1, 0, 0), "transferAmount"),
    ("issueCreditToken", (meter(), 0, 18201625, 0, 0), "transferAmount"),
    ("issueCreditToken", (meter(), 4, math.nan, 0, 0), "transferAmount"),
    ("issueCreditToken", (meter(), 4, math.inf, 0, 0), "transferAmount"),
    ("issueCreditToken", (meter(), 0, 1, 0, 3), "flags"),
    ("issueCreditToken", (meter(), 0, 1, 0, 6), "flags"),
    ("issueCreditToken", (meter(), 0, 1, 0, 8), "flags"),
    ("issueCreditToken", (meter(), 0, 1, 2**63 - 1, EXTERNAL_CLOCK), "tokenTime"),
    ("issueCreditToken", (meter(), 0, 1, -2**63, TID_ADJUST_BDT), "tokenTime"),
    ("issueMseToken", (meter(), 3, 0, 0, 0), "issueKeyChangeTokens"),
    ("issueSetControlToken", (meter(), False, 63, 0, 0, 0), "index"),
    ("issueMeterTestToken", (1, 1 << 28, 0), "control"),
    ("verifyToken", (meter(), "9" * 20), "tokenDec"),
    ("verifyToken", (meter(), "123"), "tokenDec"),
    ("ctsResetTidList", ("%",), "panPattern"),
    ("fetchTokenResult", ("\0",), "reqMessageId"),
])
def test_a_bad_argument_is_refused_by_name(client, call, arguments, word):
    with refused("EParamRange", word):
        getattr(client, call)(*arguments)


def test_reset_takes_wildcards(client):
    for serial in 10, 11, 200:
        client.credit(meter(drn=drn(serial)))
    assert client.ctsResetTidList("600727000000001???") == [drn(10), drn(11)]
    assert client.ctsResetTidList("*") == [drn(200)]


def test_meter_cards_are_read(client):
    card = client.parseIdRecord("60072700000000000999120211123457014")
    assert (card.drn, card.doe, card.tct, card.ea, card.sgc, card.ti, card.krn) == (
        "00000000000", "9912", 2, 11, 123457, 1, 4)
    with refused("ESts.IdRecord.Expired"):
        client.parseIdRecord("60072700000000000920120211123457014")
    with refused("ESts.IdRecord"):
        client.parseIdRecord("600727")
