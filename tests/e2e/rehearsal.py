"""Emulators as processes, the test KMC and virtual meters, for tests of a server that uses them."""
import json
import os
import signal
import socket
import subprocess
import types

from bare_module import Wire
from program import BINARY, free_port, run, wait_until

SGC = 600001
# As awkward as a module can be, and still do all that the tests ask of one.
HARSH = "--shuffle", "--extra-field", "--tokens-per-second", 1000, "--slow", "SM?KC=50", "--slow", "SM?KL=5"


class Module:
    """An emulator that tests may kill and start again, on the same link."""

    is_harsh = False

    def __init__(self, folder, name, *flags, link="serial", timeout_ms=5000, env=None):
        self.env = os.environ | (env or {})
        self.folder = folder / name
        self.flags = flags
        if self.is_harsh:
            self.flags += HARSH
            self.flags += () if "--firmware" in flags else ("--without", "SM?MQ=22", "--registers", 40)
        self.process = None
        if link == "serial":
            self.place = "--pty", folder / f"{name}.tty"
            self.link = f"serial:{self.place[1]}?timeout_ms={timeout_ms}"
        else:
            self.port = free_port()
            self.place = "--listen", f"127.0.0.1:{self.port}"
            self.link = f"tcp://{self.place[1]}?timeout_ms={timeout_ms}"
        if "sts04a" in flags:
            self.link += "&api=sts04a"

    def start(self, *flags):
        log = self.folder.with_suffix(".log")
        with open(log, "w") as output:
            words = BINARY, "emulator", "--dir", self.folder, *self.place, *self.flags, *flags
            self.process = subprocess.Popen(list(map(str, words)), stdout=output, stderr=output, env=self.env)
        wait_until(lambda: self.process.poll() is not None or "Listening" in log.read_text())
        assert self.process.poll() is None, log.read_text()
        return self

    def freeze(self):
        """Returns once every thread has stopped, which is some time after the signal."""
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WNOWAIT)

    def stop(self, how=signal.SIGTERM):
        if self.process and self.process.poll() is None:
            self.process.send_signal(how)
            self.process.send_signal(signal.SIGCONT)
            self.process.wait(30)

    def restart(self, *flags):
        self.stop()
        self.start(*flags)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


def built_in_module(folder):
    """Stands for a Module before a Kmc: the emulator inside `service.dev(folder)`."""
    return types.SimpleNamespace(folder=folder / "dev/emulator")


class Kmc:
    def __init__(self, folder, name="TESTKMC"):
        self.folder = folder / name
        self.name = name
        self("init", "--name", name)

    def __call__(self, verb, *words, **options):
        return run("kmc", verb, "--dir", self.folder, *words, **options).stdout

    def add_key(self, *attributes, sgc=SGC, krn=1):
        self("add-key", "--sgc", sgc, "--krn", krn, "--active-from", f"202{krn}-01-01", *attributes)
        return self

    def answer(self, service, module, name="module-1", keys=()):
        """Has the server make a request, and returns the key load file."""
        self("trust", module.folder / "module.pubkey")
        service.cli("keys", "trust", self.folder / "kmc.pubkey")
        request = service.cli_json("keys", "request", "--module", name, "--kmc", self.name)["email"]
        return self("answer", "-", *(word for key in keys for word in ("--key", key)), stdin=request)

    def load(self, service, module, name="module-1", keys=()):
        return service.cli_json("keys", "load", "-", "--yes", stdin=self.answer(service, module, name, keys))

    def load_directly(self, module):
        """Without a server, into a module on TCP."""
        self("trust", module.folder / "module.pubkey")
        public_key = "".join((self.folder / "kmc.pubkey").read_text().splitlines()[1:-1])
        with (socket.create_connection(("127.0.0.1", module.port)) as link,
              link.makefile("rwb", buffering=0) as stream):
            wire = Wire(stream)
            wire.load(self("answer", "-", stdin=wire.fields(f"SM?KCP{public_key}~")[1]).strip())

    def licence(self, module, transactions, *options):
        return self("licence", "--module", module.folder / "module.pubkey", "--transactions", transactions,
                    *options)

    def results(self, drn, tokens, krn=1):
        """What a new meter on this KMC's key makes of the tokens."""
        return meter_results(self.folder.parent, drn, tokens, "--kmc", self.folder, "--sgc", SGC,
                             "--krn", krn)


def meter_results(folder, drn, tokens, *key):
    file = folder / f"{drn}.meter"
    file.unlink(missing_ok=True)
    run("meter", "new", file, "--drn", drn, *key)
    entered = subprocess.run([BINARY, "meter", "enter", file, "--json"], input="\n".join(tokens),
                             capture_output=True, text=True)
    assert entered.returncode in (0, 3), entered.stderr
    return [each["result"] for each in json.loads(entered.stdout)["results"]]


def held(service):
    return [(key["sgc"], key["krn"]) for key in service.cli_json("keys", "list")[0]["keys"]]


def health(service):
    return [module["health"] for module in service.https().call("GET", "/v1/status")["modules"]]


def await_later_clock(service):
    """Waits until the server has seen its first module come back with its clock ahead."""
    wait_until(lambda: service.https().call("GET", "/v1/status")["modules"][0].get("clockAheadSeconds"))


def skip_the_minute(service, module):
    """A module makes one load request a minute."""
    module.restart("--clock-offset", 61)
    await_later_clock(service)
