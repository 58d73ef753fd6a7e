"""Certificates, revocation lists, the status port and the PROXY protocol."""
import base64
import contextlib
import signal
import socket
import ssl
import struct
import time

import pytest
from thrift.transport.TTransport import TTransportException

import api
from api import Https, Thrift, is_closed, refused
from authority import Authority, join
from program import free_port, run, wait_until
from service import serve, write_settings

BINARY_HEAD = b"\r\n\r\n\0\r\nQUIT\n"
TURNED_AWAY = TTransportException, OSError


def reload(node, outcome):
    before = node.log.read_text().count(outcome)
    node.process.send_signal(signal.SIGHUP)
    wait_until(lambda: node.log.read_text().count(outcome) > before)


def check(folder, status):
    return run("check", "--config", folder / "serve.yaml", status=status).stdout


def context_of(node, name):
    context = ssl.create_default_context(cafile=node.settings["ca_file"])
    context.load_cert_chain(node.log.with_name(f"{name}.pem"), node.log.with_name(f"{name}.key"))
    return context


def is_let_in(node, name):
    with contextlib.suppress(*TURNED_AWAY):
        return bool(node.thrift(context=context_of(node, name)).credit())
    return False


@pytest.mark.parametrize("leaf, issuer, words", [((-9, -1), (-9, 365), "expired at"),
                                                 ((1, 365), (-9, 365), "not valid until"),
                                                 ((-1, 365), (-9, -1), "chain expired at")])
def test_a_certificate_that_is_not_valid_now_fails_the_check_and_replaces_no_good_one(
        folder, database, leaf, issuer, words):
    with serve(folder, database) as node:
        (folder / "good.pem").write_text((folder / "server.pem").read_text())
        node.settings["ca_file"] = folder / "good.pem"
        Authority(folder, "issuer", Authority(folder, "root"), issuer).issue("server", leaf)
        join(folder, "server.pem", "server", "issuer")
        reload(node, "the old certificate stays")
        assert words in node.log.read_text() and node.thrift().credit()
        assert words in check(folder, 1)


def test_client_ca_may_be_the_issuing_intermediate_alone(folder, database):
    root = Authority(folder, "root")
    Authority(folder, "tills", root).issue("till")
    Authority(folder, "staff", root).issue("clerk")
    join(folder, "clerk.pem", "clerk", "staff")
    with serve(folder, database, tls={"client_ca": "tills.pem"}) as node:
        assert is_let_in(node, "till") and not is_let_in(node, "clerk")
        Authority(folder, "tills", root, (-9, -1))
        reload(node, "the old certificate stays")
        assert is_let_in(node, "till") and "in client_ca expired at" in check(folder, 1)


def test_a_revoked_client_is_cut_off_at_sighup_and_the_others_are_not(folder, database):
    root = Authority(folder, "root")
    tills, staff = Authority(folder, "tills", root), Authority(folder, "staff", root)
    tills.issue("kept"), tills.issue("stolen"), staff.issue("clerk")
    join(folder, "ca.pem", "root", "tills", "staff")
    lists = folder / "lists.crl"
    lists.write_text(tills.revocation_list())
    with serve(folder, database, tls={"client_ca": "ca.pem", "client_crl": "lists.crl"}) as node:
        kept, stolen, clerk = (node.thrift(context=context_of(node, name))
                               for name in ("kept", "stolen", "clerk"))
        early = socket.create_connection(("127.0.0.1", node.settings["port"]), 30)
        assert kept.credit()  # by now the node has accepted that one
        lists.write_bytes(base64.b64decode("".join(tills.revocation_list("stolen").splitlines()[1:-1])))
        reload(node, "certificate reloaded")
        assert is_closed(stolen.socket) and not is_let_in(node, "stolen") and kept.credit() and clerk.credit()
        with contextlib.suppress(ConnectionError):
            late = context_of(node, "stolen").wrap_socket(early, server_hostname="127.0.0.1")
            assert is_closed(late)
        wait_until(lambda: "certificate revoked" in node.log.read_text())

        text = tills.revocation_list(days=(-9, -1)) + "\n" + root.revocation_list("staff")
        lists.write_text(text.replace("\n", "\r\n"), "utf-16")
        reload(node, "certificate reloaded")
        assert is_closed(clerk.socket) and "still applied" in kept.alerts()["EAlert.CertificateExpiry"]
        assert [is_let_in(node, name) for name in ("kept", "stolen", "clerk")] == [True, False, False]

        for text, words in ("", "read a revocation list"), (Authority(folder, "x").revocation_list(),
                                                            "no authority"):
            lists.write_text(text)
            reload(node, "the old certificate stays")
            assert words in check(folder, 1) and not is_let_in(node, "stolen")


def test_the_status_port_needs_no_client_certificate_and_serves_nothing_else(folder, database):
    Authority(folder, "tills")
    port = free_port()
    with serve(folder, database, tls={"client_ca": "tills.pem"}, listen={"status_port": port}) as node:
        with pytest.raises(OSError):
            Https(node.settings).send("GET", "/readyz")
        monitor = Https(node.settings | {"http_port": port})
        assert [monitor.send("GET", path)[0] for path in ("/healthz", "/readyz", "/metrics")] == [200] * 3
        for route in "POST /v1/sessions", "GET /v1/status", "GET /", "GET /v1/openapi.json":
            assert monitor.send(*route.split())[0] == 404


def binary_header(family, addresses, command=0x21):
    return BINARY_HEAD + struct.pack(">BBH", command, family, len(addresses)) + addresses


def behind_proxy(monkeypatch, *pieces):
    """Makes each new connection begin with these bytes."""
    def connect(*arguments):
        plain = CONNECT(*arguments)
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for piece in pieces:
            plain.sendall(piece)
            time.sleep(0.02 if len(pieces) > 1 else 0)
        return plain
    monkeypatch.setattr(api.socket, "create_connection", connect)


CONNECT = socket.create_connection
V4 = socket.inet_aton("192.0.2.7") + socket.inet_aton("192.0.2.1") + bytes(4)
V6 = socket.inet_pton(socket.AF_INET6, "2001:db8::7") + bytes(20)


def test_a_listed_proxy_names_the_client_and_nobody_else_can(folder, database, monkeypatch):
    def address_of_a_sale(**connection):
        node.thrift(**connection).credit()
        return node.sql("SELECT host(address) FROM sales ORDER BY id DESC LIMIT 1")[0][0]

    line = b"PROXY TCP4 192.0.2.7 192.0.2.1 5000 9443\r\n"
    with serve(folder, database, listen={"proxies": ["127.0.0.0/30", "::1"]}) as node:
        for pieces, address in [((line,), "192.0.2.7"), ((line[:3], line[3:-1], line[-1:]), "192.0.2.7"),
                                ((b"PROXY TCP6 2001:DB8:0::7 ::1 1 2\r\n",), "2001:db8::7"),
                                ((binary_header(0x11, V4 + b"\x04\0\x01x"),), "192.0.2.7"),
                                ((binary_header(0x21, V6)[:20], V6[4:]), "2001:db8::7"),
                                ((b"PROXY UNKNOWN\r\n",), "127.0.0.1"),
                                ((binary_header(0, b"", 0x20),), "127.0.0.1"), ((), "127.0.0.1")]:
            behind_proxy(monkeypatch, *pieces)
            assert address_of_a_sale() == address
            assert node.https().call("GET", "/v1/status")["ready"]
        for header, source in (line, "127.0.0.4"), (line.replace(b".7", b".777"), "127.0.0.2"):
            behind_proxy(monkeypatch, header)
            with pytest.raises(OSError):
                address_of_a_sale(source=source)
        wait_until(lambda: "handshake failed" in node.log.read_text())

        behind_proxy(monkeypatch, line)
        stale = Thrift(node.settings)
        for _ in range(10):
            with refused("ESignin.Authentication", "wrong"):
                stale.sign_in("admin", "stale")
        with refused("ESignin.Authentication", "Too many"):
            node.thrift()
        behind_proxy(monkeypatch, line.replace(b".7", b".8"))
        assert address_of_a_sale() == "192.0.2.8"


@pytest.mark.parametrize("sections, words", [
    ({"listen": {"proxies": ["balancer"]}}, "listen.proxies[1] is 'balancer'; give an address"),
    ({"listen": {"proxies": ["10.0.0.0/33"]}}, "give an address"),
    ({"listen": {"port": 9443, "status_port": 9443}}, "same as another port"),
    ({"tls": {"client_crl": "list.pem"}}, "needs client_ca")])
def test_a_bad_setting_is_named(folder, sections, words):
    assert words in run("serve", "--config", write_settings(folder, "x", **sections), status=1).stderr
