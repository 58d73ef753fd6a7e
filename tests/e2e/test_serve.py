"""`stsvend serve`: its settings, its schema, its signals and its limits."""
import concurrent.futures
import contextlib
import os
import re
import resource
import signal
import socket
import ssl

import pytest

from api import MANUAL, ApiException, Thrift, is_closed, meter, open_tls, refused, to
from postgres import query
from program import ROOT, run, wait_until
from service import make_certificate, serve, write_settings


def test_production_defaults_are_safe(folder, database):
    with serve(folder, database) as service:
        client = service.thrift()
        assert set(client.alerts()) == {"EAlert.TestKeys", "EAlert.SampleStaTables"}
        with refused("EService.Disabled"):
            client.ctsResetTidList("*")
        with refused("ESts.VkBeforeBdt", "allow_future_base_date"):
            client.issueKeyChangeTokens(meter(**MANUAL), to(203557, 6))
        client.credit(message_id='sale "1"\n')
        service.await_log('"issued"')  # the reply goes first
        lines = service.events()
        assert [line["messageId"] for line in lines if line["event"] == "issued"] == ['sale "1"\\x0A']


@pytest.mark.parametrize("text, words", [
    ("listen:\n  prot: 1\n", "serve.yaml:2: listen.prot is not a setting; here there are address, port"),
    ("listen:\n\n  port: 70000\n", "serve.yaml:3: listen.port is '70000'; give a whole number from 0 to"),
    ("listen: {port: 1, PORT: 2}\n", "serve.yaml:1: listen.port is given twice"),
    ("listen:\n\tport: 1\n", "serve.yaml:2: this line is indented with a tab"),
    ("listen: [\n", "this is not YAML"),
    (",", "serve.yaml:1: this is not YAML: a stray comma"),
    ("# settings\n{listen: {port: 1}},\n", "serve.yaml:2: this is not YAML: a stray comma"),
    ("", "tls.certificate is missing"),
    ("tls: {certificate: a, private_key: b}\ndatabase:\n  url: {env: NOT_SET}\n",
     "serve.yaml:3: database.url.env"),
    ("tls: {certificate: a, private_key: b}\ndatabase: {url: x}\nmodules:\n- link: usb:1\n",
     "serve.yaml:4: modules[1]"),
])
def test_a_bad_setting_is_refused_with_its_line(folder, text, words):
    (folder / "serve.yaml").write_text(text)
    assert words in run("serve", "--config", folder / "serve.yaml", status=1).stderr


@pytest.mark.parametrize("uncommented", [False, True])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_example_settings_load(folder, database, uncommented, encoding):
    text = (ROOT / "config/stsvend.example.yaml").read_text()
    if uncommented:
        text = re.sub(r"(?m)^  # (?=[a-z_]+:( |$)|- |  )", "  ", text)
    (folder / "serve.yaml").write_text(text, encoding, newline="\r\n")
    done = run("migrate", "--config", folder / "serve.yaml", env={"STSVEND_DATABASE_URL": database})
    assert "Applied 001" in done.stdout


def test_a_secret_may_come_from_a_file_and_is_never_shown(folder, database):
    settings = write_settings(folder, {"file": "url"})
    (folder / "url").write_text(database + "\r\n", "utf-8-sig")
    run("migrate", "--config", settings)
    for url in "postgresql://u:hunter2@[::1", "postgresql://u:hunter2@127.0.0.1:1/x":
        (folder / "url").write_text(url)
        message = run("serve", "--config", settings, status=1).stderr
        assert "database" in message and "hunter2" not in message


def test_nodes_may_migrate_at_once(database):
    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        outputs = list(threads.map(lambda _: run("migrate", "--database", database).stdout, range(4)))
    assert "".join(outputs).count("Applied 001") == 1


def test_another_schema_is_refused(folder, database):
    settings = write_settings(folder, database, database={"migrate": False})
    assert "Run `stsvend migrate`" in run("serve", "--config", settings, status=1).stderr
    run("migrate", "--config", settings)
    query(database, "INSERT INTO migrations VALUES (999)")
    for command in "serve", "migrate":
        assert "version 999, which is newer" in run(command, "--config", settings, status=1).stderr


def test_sighup_reloads_the_certificate_and_keeps_it_if_the_new_one_is_bad(folder, database):
    with serve(folder, database) as service:
        connected = service.thrift()
        make_certificate(folder, "server", days=10)
        service.process.send_signal(signal.SIGHUP)
        wait_until(lambda: "EAlert.CertificateExpiry" in connected.alerts())
        (folder / "server.key").write_text("nonsense")
        service.process.send_signal(signal.SIGHUP)
        wait_until(lambda: "the old certificate stays" in service.log.read_text())
        assert service.thrift().credit()


def test_client_certificates_can_be_required(folder, database):
    make_certificate(folder, "till")
    make_certificate(folder, "stranger")
    with serve(folder, database, tls={"client_ca": "till.pem"}) as service:
        def sign_in(name):
            context = ssl.create_default_context(cafile=service.settings["ca_file"])
            if name:
                context.load_cert_chain(folder / f"{name}.pem", folder / f"{name}.key")
            return service.thrift(context=context)
        assert sign_in("till").credit()
        for name in None, "stranger":
            with pytest.raises(Exception, match="exception|closed|read 0|alert"):
                sign_in(name)
        with service.client_file.open("a") as client_file:
            client_file.write("certificate: till.pem\nprivate_key: till.key\n")
        assert "ready" in service.cli("status")


def test_each_deadline_closes_a_silent_client(folder, database):
    limits = {"handshake_seconds": 4, "read_seconds": 4, "write_seconds": 1, "idle_seconds": 5}
    with serve(folder, database, limits=limits, log={"level": "debug"}) as service:
        no_handshake = socket.create_connection(("127.0.0.1", service.settings["port"]), 10)
        idle, half_sent = open_tls(service.settings), open_tls(service.settings)
        half_sent.sendall(b"\0\0\0\x20\x80")
        deaf = Thrift(service.settings)
        with pytest.raises(Exception, match="exception|closed"):
            for _ in range(1000):
                deaf.stub.send_ping(0, "x" * 500_000)
        wait_until(lambda: "did not read in time" in service.log.read_text())
        assert is_closed(no_handshake) and is_closed(half_sent) and is_closed(idle)
        assert service.thrift().credit()


def test_a_crowd_of_strangers_makes_way_for_vendors(folder, database):
    with serve(folder, database, limits={"connections": 20}) as service:
        vendor = service.thrift()
        crowd = [open_tls(service.settings) for _ in range(60)]
        assert is_closed(crowd[0])
        assert vendor.credit() and service.thrift().credit()


def test_sleeping_pings_are_bounded_and_end_with_the_server(folder, database):
    with serve(folder, database, limits={"connections": 20}) as service:
        sleepers = [Thrift(service.settings) for _ in range(6)]
        for sleeper in sleepers:
            sleeper.stub.send_ping(60_000, "awake")
        vendor = service.thrift()
        assert vendor.credit()
        with refused("EService", "asleep"):
            vendor.stub.ping(1, "")
    assert [sleeper.stub.recv_ping() for sleeper in sleepers] == ["awake"] * 6


@pytest.mark.skipif("STSVEND_BINARY" in os.environ, reason="a sanitizer needs far more memory")
def test_every_limit_holds_at_once_under_a_memory_cap(folder, database):
    def guess(number):
        with pytest.raises(ApiException) as caught:
            Thrift(service.settings, source=f"127.0.1.{number}").sign_in("admin", "guess")
        return caught.value.eCode

    with serve(folder, database) as service, concurrent.futures.ThreadPoolExecutor(150) as threads:
        vendor = service.thrift()
        with open(f"/proc/{service.process.pid}/status") as status:
            data_bytes = 1024 * int(re.search(r"VmData:\s+(\d+)", status.read())[1])
        resource.prlimit(service.process.pid, resource.RLIMIT_DATA, (data_bytes + (100 << 20),) * 2)

        tricklers = [open_tls(service.settings) for _ in range(300)]
        for trickler in tricklers:  # 300 MiB, if the server took it all
            with contextlib.suppress(OSError):
                trickler.sendall((1 << 20).to_bytes(4) + bytes(1_000_000))
        guesses = threads.map(guess, range(1, 151))  # 2.8 GiB, if each were hashed at once
        assert vendor.credit() and vendor.stub.ping(0, "x" * 1_000_000)
        assert set(guesses) <= {"ESignin.Authentication", "EService"}
        assert "internal fault" not in service.log.read_text() and "alloc" not in service.log.read_text()
        assert service.thrift().credit()
