"""Keys, requests and licences are found in a mail of any ordinary form, and within bounds."""
import resource
import subprocess

import pytest

from api import refused
from mails import FORMS, attached, both, forwarded, message, page, zipped
from program import BINARY, run, scratch
from rehearsal import SGC, Kmc, built_in_module, held


@pytest.fixture(scope="module")
def papers(service):
    with scratch() as home:
        kmc = Kmc(home).add_key("--name", "North & South  Works")
        kmc.module = built_in_module(service.client_file.parents[1])
        kmc.key = (kmc.folder / "kmc.pubkey").read_text()
        kmc("trust", kmc.module.folder / "module.pubkey")
        service.cli("keys", "trust", kmc.folder / "kmc.pubkey")
        kmc.request = service.cli_json("keys", "request")["email"]
        kmc.key_file = kmc("answer", "-", stdin=kmc.request)
        yield kmc


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_what_the_text_does(service, papers, folder, form):
    def saved(text):
        (folder / "mail").write_bytes(FORMS[form](text))
        return folder / "mail"

    assert service.cli_json("keys", "trust", saved(papers.key))["name"] == "TESTKMC"
    plan = service.cli_json("keys", "load", "--dry-run", saved(papers.key_file))
    assert [key["sgc"] for key in plan["added"]] == [SGC]
    before = service.https().call("GET", "/v1/status")["modules"][0]["transactionsLeft"]
    licence = saved(papers.licence(papers.module, 7))
    assert service.cli_json("licence", "load", licence)["transactionsLeft"] == before + 7

    other = Kmc(folder, "OTHER")
    assert "Trusting module" in other("trust", saved((papers.module.folder / "module.pubkey").read_text()))
    answers = [run("kmc", "answer", "--dir", other.folder, "-", stdin=papers.request, status=1).stderr,
               run("kmc", "answer", "--dir", other.folder, saved(papers.request), status=1).stderr]
    assert answers[0] == answers[1] and "TESTKMC" in answers[0]


def test_thrift_takes_a_mail_and_a_zip_is_really_loaded(service, papers):
    assert service.thrift().loadTransactionLicense(FORMS["text and HTML"](papers.licence(papers.module,
                                                                                         1)).decode())
    assert service.https().call("POST", "/v1/key-loads", FORMS["attached zip"](papers.key_file))["finished"]
    assert (SGC, 1) in held(service)


def test_what_is_in_doubt_is_named(service, papers, folder):
    key, other = papers.key, (Kmc(folder, "OTHER").folder / "kmc.pubkey").read_text()
    damaged = key.replace("|04", "|05")
    locked = bytearray(zipped({"key.txt": key}))
    locked[6] = locked[locked.rindex(b"PK\1\2") + 8] = 1
    for mail, words in [(both(key, page(other)), ["more than one"]),
                        (zipped({"a": key, "b": other}), ["more than one"]),
                        (both(damaged, page(damaged)), ["damaged"]),
                        (attached(damaged.encode(), "new.txt", message(key)), ["'new.txt'", "damaged"]),
                        (attached(b"%PDF-1.7", "key.pdf"), ["'key.pdf' is a PDF"]),
                        (b"\xD0\xCF\x11\xE0", ["Outlook"]),
                        (attached(bytes(locked), "key.zip"), ["'key.zip'", "password"]),
                        (zipped({"key.txt": key})[:-30], ["cut short"]),
                        (message(), ["no public key"])]:
        with refused("EParamRange", *words):
            service.https().call("POST", "/v1/kmcs", bytes(mail))


def nested(wrap, inner, times):
    for _ in range(times):
        inner = wrap(inner)
    return bytes(inner)


def understated_zip():
    archive = bytearray(zipped({"a": bytes(200 << 20)}))
    size = archive.rindex(b"PK\1\2") + 24
    archive[22:26] = archive[size:size + 4] = (100).to_bytes(4, "little")
    return archive


MULTIPART = b"Content-Type: multipart/mixed; boundary=b%d\n\n--b%d\n"
EXCESSES = {
    "large": (lambda: b" " * (3 << 20), "limit"),
    "swelling zip": (lambda: zipped({"a": bytes(200 << 20)}), "limit"),
    "many swelling files": (lambda: zipped({str(n): b" " * 10**6 for n in range(100)}), "limit"),
    "understated zip": (understated_zip, "damaged"),
    "many files": (lambda: zipped({str(n): "" for n in range(20_000)}), "limit"),
    "deep zip": (lambda: nested(lambda inner: zipped({"a.zip": inner}), b"", 40), "limit"),
    "deep forwarding": (lambda: nested(forwarded, message(), 30), "limit"),
    "deep multipart": (lambda: b"".join(MULTIPART % (n, n) for n in range(900)), "limit"),
    "deeper multipart": (lambda: b"".join(MULTIPART % (n, n) for n in range(15_000)), "too many parts"),
    "many headers": (lambda: b"Content-Type: text/plain\n" + b"a:\n" * 600_000, "too many lines"),
    "many parameters": (lambda: b"Content-Type: text/plain" + b";a=b" * 500_000 + b"\n\n", "too many"),
    "nested addresses": (lambda: b"Content-Type: message/rfc822\n\nTo: " + b"a:" * 400_000 + b"\n\n",
                         "no public"),
    "deep HTML": (lambda: b"<html>" + b"<div>" * 200_000, "too deeply"),
    "endless tag": (lambda: b"<html><p" + b"".join(b" a%d" % n for n in range(120_000)), "does not end"),
}


@pytest.mark.parametrize("excess", EXCESSES)
def test_an_excess_is_refused_within_a_cap_on_memory_and_work(papers, folder, excess):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (128 << 20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (10, 10))

    make, cause = EXCESSES[excess]
    (folder / "mail").write_bytes(make())
    done = subprocess.run([BINARY, "kmc", "trust", "--dir", papers.folder, folder / "mail"], preexec_fn=cap,
                          capture_output=True, text=True)
    assert done.returncode == 1 and cause in done.stderr, done.stderr
