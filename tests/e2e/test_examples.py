"""The example clients, built as examples/README.md says, through a relay that loses what it is told to."""
import concurrent.futures
import contextlib
import json
import os
import re
import select
import socket
import socketserver
import ssl
import subprocess
import threading

import pytest

from api import code_of, drn, open_tls
from manual import checkout, run_script, shell_blocks
from program import ROOT, run, scratch, wait_until
from rehearsal import meter_results
from service import PASSWORD, make_certificate

CLIENTS = {"python": ["/usr/bin/python3", "examples/python/vend.py"], "java": ["java", "Vend"],
           "node": ["node", "examples/node/vend.js"], "curl": ["examples/curl/vend.sh"]}
each_client = pytest.mark.parametrize("language", CLIENTS)


class Relay(socketserver.ThreadingTCPServer):
    """Stands for the server on loopback, with its certificate, and so can tell a vend from other calls."""
    daemon_threads = True

    def __init__(self, service, port_name, host):
        super().__init__((host, 0), None)
        self.upstream = service.settings, service.settings[port_name]
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(service.settings["ca_file"], service.client_file.with_name("key.pem"))
        self.to_lose = None  # the next vend's "request" or "reply"
        self.heard = b""

    def finish_request(self, plain, _):
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError), self.tls.wrap_socket(plain, server_side=True) as client:
            with open_tls(*self.upstream) as server:
                self.carry(client, server)

    def carry(self, client, server):
        losing = None
        client.setblocking(False)
        server.setblocking(False)
        while True:
            source = select.select([client, server], [], [])[0][0]
            try:
                data = source.recv(65536)
            except ssl.SSLWantReadError:
                continue
            if source is client:
                self.heard += data
                if self.to_lose and (b"issueCreditToken" in data or b"/v1/tokens/credit" in data):
                    losing, self.to_lose = self.to_lose, None
            if not data or losing == ("request" if source is client else "reply"):
                return
            (server if source is client else client).sendall(data)


@pytest.fixture(scope="module")
def built(service):
    """A copy of the examples in which their page has been run, and what that printed."""
    with scratch() as home:
        checkout(home)
        (home / "stsvend").symlink_to(service.client_file.parents[1])
        script = "\n".join(shell_blocks("examples/README.md"))
        yield home, run_script(script, home, {"XDG_STATE_HOME": str(home)})


@contextlib.contextmanager
def till(built, service, language, serial, **changes):
    """Runs an example for one meter, behind a relay."""
    home, _ = built
    port_name = "http_port" if language == "curl" else "port"
    settings = service.settings | changes
    with Relay(service, port_name, settings["host"]) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.02,), daemon=True).start()
        settings[port_name] = relay.server_address[1]
        lines = [f"{name}: {json.dumps(value)}\n" for name, value in settings.items()]
        (home / "till.yaml").write_text("".join(lines))
        paths = {"PYTHONPATH": "examples/python/generated",
                 "CLASSPATH": "examples/java/generated:" + ":".join(
                     f"/usr/share/java/{jar}.jar" for jar in ("thrift", "slf4j-api", "slf4j-nop"))}
        with subprocess.Popen([*CLIENTS[language], "till.yaml", drn(serial), "123457", "1"], cwd=home,
                              env=os.environ | paths, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE, text=True) as process:
            watchdog = threading.Timer(60, process.kill)
            watchdog.start()
            try:
                yield process, relay
            finally:
                watchdog.cancel()
                process.kill()
                relay.shutdown()


def sell(process, kwh, line_count=1):
    print(kwh, file=process.stdin, flush=True)
    lines = [process.stdout.readline() for _ in range(line_count)]
    assert all(lines), process.stderr.read()
    return lines


def end_sign_ins(service, user):
    witness = service.thrift(user)
    run("user", "password", user, "--database", service.database, stdin=PASSWORD)
    wait_until(lambda: code_of(witness.getStatus) == "EAuthentication.Token")


def test_the_page_runs_them_all(built):
    _, output = built
    assert (output.count("moves to key 123457/4"), output.count("Credit:Electricity")) == (4, 8), output
    *_, first, second = re.findall(r"\d{4}(?: ?\d{4}){4}", output)
    assert first == second and output.count("20.0") == 2
    assert "resolved" not in (ROOT / "examples/node/package-lock.json").read_text()


@each_client
def test_each_sale_is_made_once_whatever_is_lost(built, service, folder, language):
    serial, user = list(CLIENTS).index(language) + 1, service.add_user(language)
    with till(built, service, language, serial, username=user) as (process, relay):
        relay.to_lose = "reply"
        advice, *lines = sell(process, 2.5, 6)
        assert (advice, relay.to_lose) == ("The meter moves to key 123457/4.\n", None)

        relay.to_lose = "request"
        lines += sell(process, 1)
        assert (relay.to_lose, relay.heard.count(PASSWORD.encode())) == (None, 1)

        end_sign_ins(service, user)
        lines += sell(process, 4)
        assert relay.heard.count(PASSWORD.encode()) == 2

        rest, messages = process.communicate()
        assert (process.returncode, rest) == (0, ""), messages
    tokens = [line.split()[0] for line in lines]
    results = meter_results(folder, drn(serial), tokens, "--sgc", 123457, "--krn", 1)
    assert results == ["1stKCT", "2ndKCT", "3rdKCT"] + ["Accept"] * 4
    assert "7.5 kWh" in run("meter", "show", folder / f"{drn(serial)}.meter").stdout
    assert len(service.sql("SELECT minute FROM used_tids WHERE pan / 10 = %s", "600727" + drn(serial))) == 3


def test_a_callback_sells_once_however_it_is_repeated_or_its_reply_is_lost(service, folder):
    def call_back(amount="500.00", client_file=service.client_file):
        payment = json.dumps({"id": "QK8", "account": drn(20), "amount": amount})
        return subprocess.run(["/usr/bin/python3", ROOT / "examples/mobile-money/callback.py", client_file],
                              input=payment, capture_output=True, text=True)

    service.cli("meters", "set", drn(20), "--sgc", 201457, "--krn", 1, "--ti", 1, "--ea", 11)
    with Relay(service, "http_port", "127.0.0.1") as relay, concurrent.futures.ThreadPoolExecutor() as pool:
        pool.submit(relay.serve_forever, 0.02)
        relay.to_lose = "reply"
        settings = service.settings | {"http_port": relay.server_address[1]}
        (folder / "till.yaml").write_text(json.dumps(settings))
        lossy = pool.submit(call_back, client_file=folder / "till.yaml")
        runs = [*pool.map(call_back, ["500.00"] * 3), lossy.result()]
        relay.shutdown()
    assert "No reply came" in runs[-1].stderr and {(each.returncode, each.stdout) for each in runs} == {
        (0, runs[0].stdout)}
    (entry, token), = service.sql("SELECT id::text, token FROM ledger WHERE drn_of(pan) = %s", drn(20))
    assert token in runs[0].stdout.replace(" ", "")
    assert (other := call_back("600.00")).returncode == 1 and "other arguments" in other.stderr
    service.cli("ledger", "void", entry, "--reason", "Reversed")
    assert ((late := call_back()).returncode, late.stdout) == (1, "") and "Reversed" in late.stderr


@each_client
@pytest.mark.parametrize("fault", ["another signer", "another name"])
def test_a_wrong_certificate_gets_no_password(built, service, folder, language, fault):
    make_certificate(folder, "other")
    changes = {"ca_file": str(folder / "other.pem")} if fault == "another signer" else {"host": "127.0.0.2"}
    with till(built, service, language, 9, **changes) as (process, relay):
        output, messages = process.communicate("1\n")
    assert (process.returncode != 0, output, relay.heard) == (True, "", b"")
    assert any(word in messages.lower() for word in ("certificate", "pkix", "alternative name")), messages
