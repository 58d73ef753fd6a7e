"""`stsvend module` against emulators that run as processes of their own."""
import json
import shutil
import signal

import pytest

from bare_module import emulator
from program import ROOT, free_port, run, wait_until

# The components of the public test key exchange key, 0123456789ABCDEF FEDCBA9876543210.
COMPONENTS = "1032 5476 98BA DCFE  DCFE 98BA 5476 1032\n1111-1111-1111-1111-2222-2222-2222-2222\n"
KEK_CHECK_VALUE = "08D7B4"
# Zeros under that key. They have no parity; with it set they are a weak key.
ENCRYPTED_ZEROS = "08D7B4FB629D0885"
ENCRYPTED_KEY = "D93B9CC28B8F11F9"  # the test key ABABABABABABABAB, whose check value is C33F45


def on_terminal(folder, *flags):
    return emulator(folder, *flags, place=("--pty", folder / "tty"))


@pytest.fixture
def link(folder):
    with on_terminal(folder, "--test-keys"):
        yield f"serial:{folder}/tty"


@pytest.fixture
def legacy(folder):
    """The links to the command port and the key port of an empty STS04A module."""
    port = free_port()
    with emulator(folder, "--firmware", "sts04a", "--second-pty", folder / "keys",
                  place=("--listen", f"127.0.0.1:{port}")):
        yield f"tcp://127.0.0.1:{port}?api=sts04a", f"serial:{folder}/keys?api=sts04a"


def ask(*words, **options):
    return json.loads(run("module", *words, "--json", **options).stdout)


def refusal(*words, **options):
    return run("module", *words, status=1, **options).stderr


def registers(link):
    return {key["register"]: key["check_value"] for key in ask("keys", link, "--last-register", 999)}


def enter_kek(key_port):
    return ask("enter-key", key_port, "--register", 1, "--check-value", KEK_CHECK_VALUE, stdin=COMPONENTS)


def test_probe_shows_identity_clock_and_licence(folder):
    with on_terminal(folder, "--clock-offset", 7200):
        found = ask("probe", f"serial:{folder}/tty")
        assert f":{found['module_id']}:" in (folder / "module" / "module.pubkey").read_text()
        assert (found["api"], found["firmware"], found["sample_sta_tables"]) == ("sts6", "vending", True)
        assert (found["transactions_left"], found["licence_expires"]) == (1000000, None)
        assert round(found["clock_ahead_seconds"] / 3600) == 2
        assert "transactions left    1000000\n" in run("module", "probe", f"serial:{folder}/tty").stdout
        assert run("module", "keys", f"serial:{folder}/tty").stdout == "The module holds no keys.\n"


def test_keys_are_listed(link):
    keys = {(key["sgc"], key["krn"]): key for key in ask("keys", link)}
    assert len(keys) == 16
    assert [keys[123460, 1][name] for name in ("dkga", "base_date", "ken", "check_value", "can_vend")] == [
        4, 1993, 85, "6C3DE4", True]
    assert run("module", "keys", link).stdout.splitlines()[1].split()[:4] == ["1", "123456", "1", "unique"]


def test_a_raw_command_shows_its_reply_and_status(link):
    assert ask("send", link, "GL?EC00003abc") == {"reply": "GL!EC00003abc", "status": "00 SUCCESSFUL"}
    assert ask("send", link, "-", stdin="SM?GAN99~\r\n", status=1)["status"] == "22 CSP_RECORD_EMPTY"
    assert ask("send", link, "SM?JUNK", status=1)["reply"] == "GL!ER21"
    assert "one line" in refusal("send", link, "-", stdin="SM?DI\nSM?QI\n")
    assert "header" in refusal("send", link, "hello")


def test_the_log_of_a_tampered_module_tells_why(folder):
    link = f"serial:{folder}/tty"
    with on_terminal(folder) as module:
        module.process.send_signal(signal.SIGUSR1)
        wait_until(lambda: len(ask("log", link)) == 2)
        assert "57 TAMPERED_STATE; `stsvend module log`" in refusal("probe", link)
        [newest] = ask("log", link, "--count", 1)
        assert "Tampering" in newest["message"]


def test_a_bad_link_is_named(folder):
    assert "is absent" in refusal("probe", f"serial:{folder}/nothing")
    assert "cannot connect" in refusal("probe", f"tcp://127.0.0.1:{free_port()}")
    assert "no known kind" in refusal("probe", "COM3")
    assert "no built-in emulator" in refusal("probe", "emulator:")


def test_a_legacy_command_or_link_is_refused_on_a_newer_module(link):
    assert "take api=sts04a off" in refusal("probe", link + "?api=sts04a")
    assert "api=sts04a" in refusal("clear-key", link, "--register", 1)


def test_a_legacy_module_is_probed_on_either_port(legacy):
    command_port, key_port = legacy
    assert ask("probe", command_port)["transactions_left"] == 1000000
    assert ask("probe", key_port)["transactions_left"] is None
    assert "add api=sts04a" in refusal("probe", command_port.split("?")[0])
    assert "keeps no log" in refusal("log", command_port)


def test_an_empty_legacy_module_gets_a_key_that_vends(legacy, folder):
    command_port, key_port = legacy
    assert enter_kek(key_port)["check_value"] == KEK_CHECK_VALUE
    ask("load-key", command_port, ENCRYPTED_KEY.lower(), "--register", 250, "--parent", 1,
        "--check-value", "C33F450000000000")
    assert registers(command_port) == {1: KEK_CHECK_VALUE, 2: "A68CDC", 250: "C33F45"}

    token = ask("send", command_port, "XM?TC600727000000000009 250123456011FF005998680064")["reply"][-20:]
    assert ask("send", command_port, "XM?TV600727000000000009 250123456011FF" + token)["reply"] == (
        "XM!TV000005998680064")


def test_no_legacy_key_is_lost_or_kept_by_mistake(legacy):
    command_port, key_port = legacy
    assert "other port" in refusal("enter-key", command_port, "--register", 1, stdin=COMPONENTS)
    enter_kek(key_port)
    load = ("load-key", command_port, "--parent", 1, "--register")
    ask(*load, 10, ENCRYPTED_KEY)
    before = registers(command_port)

    assert "--replace" in refusal(*load, 10, ENCRYPTED_KEY)
    assert "--replace" in refusal("enter-key", key_port, "--register", 9, stdin=COMPONENTS)
    assert "25 WEAK_KEY" in refusal(*load, 10, ENCRYPTED_ZEROS, "--replace")
    assert "16 hex digits" in refusal(*load, 11, "1234")
    assert "C33F45, not 123456" in refusal(*load, 11, ENCRYPTED_KEY, "--check-value", "123456")
    assert "--with-descendants" in refusal("clear-key", command_port, "--register", 2)
    assert "already empty" in refusal("clear-key", command_port, "--register", 11)
    first = COMPONENTS.splitlines()[0]
    for components, cause in [("", "at least one"), (f"{first}\n{first[1:]}", "component 2 is not"),
                              (f"{first}\n{first}", "component 2: SM?AK was refused with status 25")]:
        message = refusal("enter-key", key_port, "--register", 20, stdin=components)
        assert cause in message and "5476" not in message
    assert registers(command_port) == before

    ask("clear-key", command_port, "--register", 10)
    assert set(registers(command_port)) == {1, 2}
    ask("clear-key", key_port, "--all")
    assert registers(command_port) == {}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_components_are_read_as_windows_saves_them(legacy, folder, encoding):
    file = folder / "components.txt"
    file.write_bytes(("# site KEK\n\n" + COMPONENTS.lower()).replace("\n", "\r\n").encode(encoding))
    entered = ask("enter-key", legacy[1], "--register", 1, "--components", file)
    assert entered["check_value"] == KEK_CHECK_VALUE


def test_a_legacy_module_of_the_first_format_still_opens(folder):
    shutil.copytree(ROOT / "tests/fixtures/v1/sts04a", folder / "module")
    with on_terminal(folder, "--firmware", "sts04a"):
        link = f"serial:{folder}/tty?api=sts04a"
        found = ask("probe", link)
        assert (found["module_id"], found["transactions_left"]) == ("89672547", 999999)
        assert registers(link) == {
            1: KEK_CHECK_VALUE, 2: "A68CDC", 10: "C33F45", 11: "C33F45", 12: "31CE7A", 13: "C33F45",
            500: "30CC78"}
