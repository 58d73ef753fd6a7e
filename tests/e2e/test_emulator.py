"""`stsvend emulator` as a process: its ports, its signals and its folder."""
import concurrent.futures
import hashlib
import os
import re
import shutil
import signal

import pytest

import independent_kmc
from bare_module import PAN, Wire, emulator, frame
from program import ROOT, run, wait_until

CARDS = "ACT20140101T000000Z;BDT20140101T000000Z;DKG04;KEN255;KRN1;KTC2;SGC0000600001;ULM500000;"
KEY = bytes(range(20))


def load_from_independent_kmc(folder, wire):
    kmc = independent_kmc.Kmc()
    certificate = (folder / "module" / "module.pubkey").read_text().split("\n")[0]
    _, request = wire.fields(f"SM?KCP{kmc.public_key}~")
    return wire.load(kmc.answer(request, certificate, {CARDS: KEY}))[0]


def test_agrees_keys_with_an_independent_kmc(folder):
    with emulator(folder) as module:
        wire = module.connect()
        register = load_from_independent_kmc(folder, wire)
        check_value = hashlib.sha256(b"\x01" + KEY).hexdigest()[:6].upper()
        assert f"KCV{check_value};" in wire.fields(f"SM?GAN{register}~")[0]
    public_key = (folder / "module" / "module.pubkey").read_text()
    certificate = public_key.split("\n")[0]
    assert independent_kmc.file_of_records([certificate]) == public_key
    manufacturer = "".join(run("kmc", "manufacturer").stdout.split("\n")[1:-2])
    independent_kmc.check_certificate(certificate, manufacturer)
    for file in (folder / "module").iterdir():
        assert KEY not in file.read_bytes() and KEY.hex().upper() not in file.read_text()


def test_a_stop_costs_no_allowance_and_a_kill_gives_none_back(folder):
    with emulator(folder) as module:
        wire = module.connect()
        register = load_from_independent_kmc(folder, wire)
        wire.credit(register, 10)
    with emulator(folder) as module:
        wire = module.connect()
        assert wire.fields("SM?CQ")[0] == "999999"
        wire.credit(register, 10)
        module.process.kill()
        module.process.wait()
    with emulator(folder) as module:
        wire = module.connect()
        assert 998998 <= int(wire.fields("SM?CQ")[0]) <= 999998
        assert 489980 <= int(re.search(r"ULM(\d+)", wire.fields(f"SM?GAN{register}~")[0])[1]) <= 499980


def test_each_client_gets_its_own_replies(folder):
    def echo(wire, name):
        return all(wire.ask(f"GL?EC00006{name}{n:05}") == f"GL!EC00006{name}{n:05}" for n in range(200))

    with emulator(folder) as module, concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert all(pool.map(echo, [module.connect() for _ in range(8)], "abcdefgh"))


@pytest.mark.parametrize("baud", [0, 921600])
def test_frames_may_be_split_joined_noisy_or_endless(folder, baud):
    with emulator(folder, "--baud", baud) as module:
        wire = module.connect()
        for byte in frame("SM?GL"):
            wire.stream.write(bytes([byte]))
        wire.stream.write(b"\n" + frame("SM?QLN9~") + b"\x00\xff\r" + b"x" * 10000 + b"\r" + frame("SM?GL"))
        assert [wire.reply() for _ in range(5)] == ["SM!GL00", "SM!QL45", "GL!ER20", "GL!ER20", "SM!GL00"]


def test_a_pseudo_terminal_outlives_its_clients_and_a_kill(folder):
    link = folder / "tty"
    for is_killed in (True, False):
        with emulator(folder, "--test-keys", "--baud", 115200, place=("--pty", link)) as module:
            for _ in range(2):
                with open(os.open(link, os.O_RDWR | os.O_NOCTTY), "r+b", buffering=0) as terminal:
                    token = Wire(terminal).fields(f"SM?VCN2~P{PAN}~N1~N11~N2~N0~H01~H59982C~")[1]
                    assert token == "59386323472137426967"
            if is_killed:
                module.process.kill()
                module.process.wait()
        assert link.is_symlink() == is_killed


def test_a_signal_tampers_and_a_delayed_echo_does_not_hold_up_a_stop(folder):
    with emulator(folder, "--test-keys") as module:
        wire = module.connect()
        module.process.send_signal(signal.SIGUSR1)
        wait_until(lambda: wire.ask("SM?GL") == "GL!ER57")
        wire.stream.write(frame("SM?GL") + frame("GL?EC99000"))
        assert wire.reply() == "GL!ER57"


def test_custodians_make_and_load_a_ditk_on_the_second_port(folder):
    with emulator(folder, "--firmware", "manufacturing", "--second-listen", "127.0.0.1:0") as module:
        wire = module.connect()
        assert wire.ask("SM?MGN11~N3~") == "SM!MG53"
        keypad = module.connect("Second port")
        keypad.read_until("connected.\r\n")

        wire.stream.write(frame("SM?MGN11~N3~"))
        components = []
        for _ in range(3):
            keypad.read_until("component.\r\n")
            keypad.stream.write(b"\r\n")
            components.append(re.search(r"Component \d: ([0-9A-F ]+)", keypad.read_until("Enter.\r\n"))[1])
            keypad.stream.write(b"\n")
        first, second, third = (int(component.replace(" ", ""), 16) for component in components)
        check_value = hashlib.sha256(b"\x01" + (first ^ second ^ third).to_bytes(16)).hexdigest()[:6].upper()
        assert wire.reply() == f"SM!MG00H{check_value}~"

        def load(*lines):
            wire.stream.write(frame(f"SM?MLN11~N3~H{check_value}~"))
            for line in lines:
                keypad.read_until("hex digits:\r\n")
                keypad.stream.write(line.encode() + b"\r")
            return wire.reply()

        assert load("cancel") == "SM!ML10"
        assert load("0123") == "SM!ML52"
        assert load(*components[:2], "0" * 32) == "SM!ML78"
        assert wire.ask("SM?MQN11~") == "SM!MQ22"
        assert load(*map(str.lower, components)) == f"SM!ML00H{check_value}~"
        assert wire.fields("SM?MQN11~") == [check_value]

        wire.stream.write(frame("SM?MGN7~N2~"))  # left waiting, which must not hold up the stop
        keypad.read_until("component.\r\n")


def test_other_sta_tables_change_the_tokens_and_the_firmware_id(folder):
    tables = folder / "tables.txt"
    lists = {"SubstitutionTable1": range(15, -1, -1), "SubstitutionTable2": [*range(1, 16), 0],
             "PermutationTable3": [(7 * bit + 1) % 64 for bit in range(64)]}
    lines = [f"{name} {', '.join(map(str, numbers))}" for name, numbers in lists.items()]
    tables.write_text("\r\n".join(lines), encoding="utf-16")
    with emulator(folder, "--test-keys", "--sta-tables", tables) as module:
        wire = module.connect()
        assert wire.fields("SM?DI")[1] == "STS6-VENDING-1"
        token = wire.fields(f"SM?VCN1~P{PAN}~N1~N7~N2~N0~H01~H59982C~")[1]
    run("meter", "new", folder / "meter", "--drn", PAN, "--ea", 7, "--sgc", 123456)
    run("meter", "enter", folder / "meter", token, status=3)
    run("meter", "enter", folder / "meter", token, "--sta-tables", tables)


def test_opens_a_state_of_version_1(folder):
    shutil.copytree(ROOT / "tests/fixtures/v1/module", folder / "module")
    (folder / "passphrase").write_text("version one\r\n", encoding="utf-16")
    with emulator(folder, "--passphrase-file", folder / "passphrase") as module:
        wire = module.connect()
        assert wire.fields("SM?CQ")[0] == "1000499"
        assert wire.fields("SM?KQPTESTKMC~")[0] == "PENDING"
        assert "SGC0000600001;SGNNorth side;ULM990;" in wire.fields("SM?GAN17~")[0]
    env = {"STSVEND_EMULATOR_PASSPHRASE": "version one"}
    with emulator(folder, "--firmware", "manufacturing", env=env) as module:
        assert module.connect().fields("SM?MQN7~") == ["D5D44F"]


@pytest.mark.parametrize("words, message", [
    ([], "give --listen"),
    (["--listen", "5100"], "is not HOST:PORT"),
    (["--pty", "taken"], "cannot make the link"),
    (["--pty", "tty", "--second-pty", "keypad"], "no second port"),
    (["--pty", "tty", "--key-file", "taken"], "too short"),
    (["--pty", "tty", "--sta-tables", "taken"], "line 1 has 'mine'"),
])
def test_refuses_by_name(folder, words, message):
    (folder / "taken").write_text("mine")
    assert message in run("emulator", "--dir", "module", *words, status=1, cwd=folder).stderr
    assert (folder / "taken").read_text() == "mine"
