"""Key changes, asked for and automatic."""
import pytest

from api import MANUAL, meter, refused, to


def kinds(tokens):
    return [(token.tokenClass, token.subclass) for token in tokens]


def test_a_newer_key_brings_a_change_with_rollover_before_the_credit(client):
    tokens = client.credit(meter(sgc=123457), message_id="rollover")
    assert kinds(tokens) == [(2, 3), (2, 4), (2, 8), (2, 9), (0, 0)]
    assert [token.newConfig is not None for token in tokens] == [True, False, False, False, False]
    advice = tokens[0].newConfig
    assert (advice.toSgc, advice.toKrn, advice.toTi, advice.toKen) == (123457, 4, 1, 255)
    assert advice.rollover is True
    assert client.parseIdRecord(advice.idRecord) == client.parseIdRecord(advice.record2)
    assert client.verifyToken(client.parseIdRecord(advice.idRecord), tokens[-1].tokenDec).token == tokens[-1]
    assert client.verifyToken(meter(sgc=123457), tokens[0].tokenDec).validationResult == "EVerify.Ok"
    assert client.fetchTokenResult("rollover") == tokens


def test_the_latest_key_goes_by_the_effective_clock(client):
    tokens = client.credit(meter(sgc=123457), time="2005-01-01T12:00:00")
    assert (tokens[0].newConfig.toKrn, tokens[0].newConfig.rollover, tokens[-1].krn) == (2, False, 2)
    assert len(client.credit(meter(sgc=123457, krn=4), time="2036-01-01T12:00:00")) == 1


def test_another_ken_brings_a_change_to_the_same_key(client):
    tokens = client.credit(meter(ken=200))
    assert (len(tokens), tokens[0].newConfig.toKrn, tokens[0].newConfig.toKen) == (5, 1, 255)
    assert len(client.credit(meter(ken=200, allowKenUpdate=False))) == 1


def test_all_three_triggers_bring_one_set(client):
    tokens = client.issueMseToken(meter(sgc=123457, ken=9, newConfig=to(123457, 2, ti=7)), 0, 4400, 0, 0)
    assert kinds(tokens) == [(2, 3), (2, 4), (2, 8), (2, 9), (2, 0)]
    assert (tokens[-1].krn, tokens[-1].ti, tokens[0].krn, tokens[0].ti) == (4, 7, 1, 1)


def test_a_meter_on_a_default_key_takes_credit_with_its_first_change(client):
    assert client.credit(meter(sgc=999002, newConfig=to(201457, 1)))[-1].sgc == 201457


@pytest.mark.parametrize("three, subclasses", [(False, [3, 4]), (True, [3, 4, 8])])
def test_sta_sets_have_two_or_three_tokens(client, three, subclasses):
    tokens = client.issueKeyChangeTokens(meter(ea=7, sgc=999001, allow3Kct=three), to(999001, 2))
    assert [token.subclass for token in tokens] == subclasses


def test_a_change_alone_uses_no_tid(service, client):
    client.issueKeyChangeTokens(meter(), to(201457, 1, ti=2))
    assert service.sql("SELECT 1 FROM used_tids") == []


@pytest.mark.parametrize("config, destination, code, word", [
    (meter(**MANUAL), to(123457, 1), "ESm", "29 KEY_CHANGE_NOT_ALLOWED"),
    (meter(**MANUAL), to(201460, 7), "ESts.VkExpired", "201460/7"),
    (meter(ea=7, tct=1), to(999003, 1), "ESm", "unique key 201457/1 to common key"),
])
def test_forbidden_changes_are_refused(client, config, destination, code, word):
    with refused(code, word):
        client.issueKeyChangeTokens(config, destination)


def test_a_set_is_not_delivered_without_its_credit(client):
    with refused("ESts.VkBeforeBdt"):
        client.credit(meter(newConfig=to(203557, 6)), message_id="half")
    with refused("ECacheMiss"):
        client.fetchTokenResult("half")
