"""`stsvend kmc` against an emulator."""
import re
import shutil
import textwrap

import pytest

import independent_kmc
from bare_module import PAN, emulator
from program import ROOT, run


@pytest.fixture
def kmc(folder):
    def command(verb, *words, **options):
        return run("kmc", verb, "--dir", folder / "kmc", *words, cwd=folder, **options)

    command("init")
    return command


def request_from(folder, wire):
    public_key = "".join((folder / "kmc" / "kmc.pubkey").read_text().split("\n")[1:-2])
    return wire.fields(f"SM?KCP{public_key}~")[1]


def hex_of(licence):
    return "".join(re.findall(r"^[0-9A-F]+$", licence, re.MULTILINE))


def test_from_an_empty_module_to_a_meter_that_rolls_over(folder, kmc):
    kmc("add-key", "--sgc", 600001, "--base-date", 1993, "--active-from", "2000-01-01")
    kmc("add-key", "--sgc", 600001, "--krn", 2, "--unit-limit", 500, "--currency-limit", 102.04,
        "--cluster", 7, "--subclasses", "0,4", "--issued-until", "2099-01-01",
        "--ken", 250, "--name", "North side")
    kmc("add-key", "--sgc", 600002, "--dkga", 2, "--type", "default")
    run("meter", "new", folder / "meter", "--drn", PAN, "--kmc", folder / "kmc", "--sgc", 600001,
        "--made", "2024-01-01")
    with emulator(folder) as module:
        wire = module.connect()
        kmc("trust", folder / "module" / "module.pubkey")
        mail = "Please send keys.\n" + textwrap.indent(textwrap.fill(request_from(folder, wire), 50), "> ")
        (folder / "request.txt").write_text(mail, encoding="utf-16")
        kmc("answer", "request.txt", "--out", "keys.txt", "--key", "600001/1", "--key", "600001/2")
        old, new = wire.load((folder / "keys.txt").read_text())

        cards, = wire.fields(f"SM?GAN{new}~")
        assert re.search("CLM42CC147B;CLU7;DKG04;IUT20990101T000000Z;KCV......;KEN250;KRN2;KSLTESTKMC;KTC2;"
                         "SBM0011;SGC0000600001;SGNNorth side;ULM500;VND1;$", cards)
        assert re.search("KCV(......)", cards)[1] in kmc("list").stdout
        change = textwrap.wrap(wire.fields(f"SM?VKN{old}~N{new}~P{PAN}~N1~N11~N2~N1~N4~")[3], 20)
        shown = run("meter", "enter", folder / "meter", *change, wire.credit(new, 102)).stdout
        assert "with rollover" in shown and "10.2 kWh" in shown


def test_answers_only_a_fresh_and_authentic_request_of_a_trusted_module(folder, kmc):
    def refusal(request, *words):
        return kmc("answer", "-", *words, stdin=request, status=1).stderr

    with emulator(folder) as module:
        request = request_from(folder, module.connect())
    assert "is not trusted" in refusal(request)
    kmc("trust", folder / "module" / "module.pubkey")
    assert "CRC" in refusal(request.replace("emulator-1", "emulator-2"))
    fields = independent_kmc.fields_of(request)
    assert "MAC is wrong" in refusal(independent_kmc.record("VKLOAD.REQ.1", *fields[:-1], "0" * 48))
    assert "no key 600001/1" in refusal(request, "--key", "600001/1")
    assert "cannot write" in refusal(request, "--out", "absent/keys.txt")
    run("kmc", "init", "--dir", folder / "other")
    elsewhere = run("kmc", "answer", "--dir", folder / "other", "-", stdin=request, status=1)
    assert "is for KMC" in elsewhere.stderr

    assert kmc("answer", "-", stdin=request).stdout.startswith("VKLOAD.RESP.1|")
    kmc("trust", folder / "module" / "module.pubkey")
    assert "has been answered" in refusal(request)
    with emulator(folder, "--clock-offset", 4 * 86400) as module:
        assert "module's clock" in refusal(request_from(folder, module.connect()))


def test_trusts_only_what_the_manufacturer_signed(folder, kmc):
    with emulator(folder):
        certificate = (folder / "module" / "module.pubkey").read_text().split("\n")[0]
    subject, key, expiry, issuer, signature = independent_kmc.fields_of(certificate)
    for fields, message in [((expiry, "", ""), "is not signed"),
                            (("20990101T000000Z", issuer, signature), "is not its manufacturer's"),
                            ((expiry, subject, signature), "trust that manufacturer's key first")]:
        changed = independent_kmc.record("PK.ECDH.1", subject, key, *fields)
        assert message in kmc("trust", "-", stdin=changed, status=1).stderr
    assert subject.split(":")[2] not in kmc("list").stdout
    assert "manufacturer stsvend" in kmc("trust", "-", stdin=run("kmc", "manufacturer").stdout).stdout


def test_licences_signed_together_each_load_once(folder, kmc):
    with emulator(folder) as module:
        wire = module.connect()
        first = kmc("licence", "--module", wire.fields("SM?DI")[0], "--transactions", 5).stdout
        second = kmc("licence", "--module", "module/module.pubkey", "--transactions", 7,
                     "--expires", "2099-01-01").stdout
        assert wire.fields(f"SM?CIH{hex_of(first)}~")[0] == "1000005"
        assert wire.fields(f"SM?CIH{hex_of(second)}~")[::3] == ["1000012", "20990101000000"]
        assert wire.ask(f"SM?CIH{hex_of(second)}~") == "SM!CI87"


def test_a_key_of_known_value_can_be_replaced(folder, kmc):
    (folder / "value").write_text("0123 4567 89ab cdef\r\n")
    assert "D5D44F" in kmc("add-key", "--sgc", 1, "--dkga", 2, "--value-file", "value").stdout
    assert "already" in kmc("add-key", "--sgc", 1, status=1).stderr
    assert "DKGA04 needs 40" in kmc("add-key", "--sgc", 2, "--value-file", "value", status=1).stderr
    kmc("remove-key", "--sgc", 1)
    kmc("add-key", "--sgc", 1)
    assert "D5D44F" not in kmc("list").stdout


@pytest.mark.parametrize("words, message", [
    (["init"], "holds a KMC already"),
    (["init", "--name", "a:b"], "cannot name a KMC"),
    (["add-key", "--sgc", 1000000], "--sgc is 1000000"),
    (["add-key", "--sgc", 1, "--name", "a;b"], "cannot carry"),
    (["add-key", "--sgc", 1, "--active-from", "01/02/2026"], "--active-from is '01/02/2026'"),
    (["remove-key", "--sgc", 1], "no key 000001/1"),
    (["trust", "kmc/kmc.pubkey"], "public key of a KMC"),
    (["answer", "kmc/kmc.pubkey"], "no load request"),
    (["licence", "--module", 123, "--transactions", 1], "eight digits"),
])
def test_refuses_by_name_and_changes_nothing(kmc, words, message):
    before = kmc("list").stdout
    assert message in kmc(*words, status=1).stderr
    assert kmc("list").stdout == before


def test_opens_a_state_of_version_1(folder):
    shutil.copytree(ROOT / "tests/fixtures/v1/kmc", folder / "kmc")
    shown = run("kmc", "list", "--dir", folder / "kmc").stdout
    assert re.search(r"600001/1 +unique +04 +2014 +255 .* 1000 units +North side", shown)
    assert re.search(r"9\d{7} +stsvend +[0-9A-F]{16} +20", shown)
