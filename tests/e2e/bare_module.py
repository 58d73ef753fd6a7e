"""Runs `stsvend emulator` and talks to it in frames, without our driver."""
import contextlib
import datetime
import itertools
import re
import socket

from program import running

PAN = "600727000000000009"
_runs = itertools.count()


def crc16(text, crc=0):
    """CRC-16/ARC, or CRC-16/MODBUS when it starts from 0xFFFF."""
    for byte in text.encode():
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return f"{crc:04X}"


def frame(message):
    return f"{message}{crc16(message)}\r".encode()


class Wire:
    """One end of a socket or a terminal."""

    def __init__(self, stream):
        self.stream = stream

    def read_until(self, end):
        text = b""
        while not text.endswith(end.encode()):
            byte = self.stream.read(1)
            assert byte, f"closed after {text}"
            text += byte
        return text.decode()

    def reply(self):
        """The next reply's message."""
        text = self.read_until("\r")
        assert frame(text[:-5]).decode() == text
        return text[:-5]

    def ask(self, message):
        self.stream.write(frame(message))
        return self.reply()

    def fields(self, message):
        reply = self.ask(message)
        assert reply[5:7] == "00", reply
        return [field[1:] for field in reply[7:].split("~")[:-1]]

    def load(self, key_load_file):
        """Returns the keys' registers."""
        response, *keys, _ = key_load_file.split("\n")
        slot, = self.fields(f"SM?KRP{response}~")
        registers = [self.fields(f"SM?KLP{slot}~P{key}~")[0] for key in keys]
        self.fields(f"SM?KFP{slot}~")
        return registers

    def credit(self, register, units, minutes_ahead=0):
        """An EA11 token for the test meter, under a key whose base date is 2014."""
        age = datetime.datetime.now(datetime.UTC) - datetime.datetime(2014, 1, 1, tzinfo=datetime.UTC)
        tid = age // datetime.timedelta(minutes=1) + minutes_ahead
        return self.fields(f"SM?VCN{register}~P{PAN}~N1~N11~N2~N0~H{units:04X}~H{tid:06X}~")[1]


class Emulator:
    def __init__(self, process, output, connections):
        self.process = process
        self.output = output
        self.connections = connections

    def connect(self, port="Listening"):
        number = int(re.search(port + r" on 127.0.0.1:(\d+)", self.output)[1])
        link = self.connections.enter_context(socket.create_connection(("127.0.0.1", number), timeout=30))
        return Wire(self.connections.enter_context(link.makefile("rwb", buffering=0)))


@contextlib.contextmanager
def emulator(folder, *words, place=("--listen", "127.0.0.1:0"), env=None):
    """Keeps its state in folder/module. It is stopped while its clients are still connected."""
    log = folder / f"emulator-{next(_runs)}.log"
    with contextlib.ExitStack() as connections:
        with running("emulator", "--dir", folder / "module", *place, *words, log=log, env=env,
                     ready=lambda: "Listening" in log.read_text()) as process:
            yield Emulator(process, log.read_text(), connections)
