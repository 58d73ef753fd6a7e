"""What clients in the field really send."""
import http.client
import json
import ssl
import subprocess

import pytest

from api import METER, Thrift, drn, is_closed, open_tls, refused
from clocks import Clock
from program import wait_until
from rehearsal import meter_results
from service import serve

SALE = {"meterConfig": METER, "subclass": 0, "transferAmount": 1}
CBC = "ECDHE-RSA-AES128-SHA256", "ECDHE-RSA-AES256-SHA384"
CHUNKED = b"POST /v1/sessions HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"


@pytest.mark.parametrize("subclass, mfrcode", [(0, 7), (0, 1234), (1, 7), (1, 1234), (2, 7)])
def test_a_common_meter_test_takes_the_meters_own_code(client, subclass, mfrcode):
    token = client.issueMeterTestToken(subclass, 2, mfrcode)
    assert token == client.issueMeterTestToken(subclass, 2, 0) and token.mfrcode == 0
    with refused("EParamRange", "mfrcode"):
        client.issueMeterTestToken(subclass, 2, 10_000)


def test_ctsa24_reads_a_control_and_a_flag(client, folder):
    tokens = [client.issueMeterTestToken(2, control, 0).tokenDec for control in (0, 0xFC0000000)]
    assert tokens == ["02305843009347914912", "03440750115445279822"]
    assert meter_results(folder, drn(1), tokens, "--sgc", 201457) == ["Accept", "Accept"]


def test_one_makers_test_is_not_said_to_be_for_any_meter(service):
    receipt = service.cli("issue", "meter-test", "--subclass", 11, "--mfrcode", 14, "--control", 1)
    assert "Meters of maker 14" in receipt
    verify = "verify", receipt.splitlines()[1][:26], "--sgc", 201457, "--meter"
    assert "Valid on meters of maker 14" in service.cli(*verify, drn(1412345678))
    assert "Not valid on this meter" in service.cli(*verify, drn(1), status=1)


def cipher_for(node, offered):
    context = ssl.create_default_context(cafile=node.settings["ca_file"])
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(":".join(offered))
    return open_tls(node.settings, context=context).cipher()[0]


def test_old_windows_gets_a_cipher_and_nobody_else_gets_that_one(folder, database):
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=rsa", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-out", folder / "server.pem", "-keyout",
                    folder / "server.key"],
                   check=True, capture_output=True)
    with serve(folder, database) as node:
        assert [cipher_for(node, [each]) for each in CBC] == list(CBC)
        assert cipher_for(node, [*CBC, "ECDHE-RSA-AES128-GCM-SHA256"]) == "ECDHE-RSA-AES128-GCM-SHA256"
    with serve(folder, database, tls={"cbc_ciphers": False}) as node:
        for _ in range(30):
            with pytest.raises(OSError):
                cipher_for(node, CBC)
        assert 1 <= wait_until(lambda: node.log.read_text().count("no shared cipher")) < 30


@pytest.mark.parametrize("limits, stays", [({}, True), ({"idle_seconds": 3600}, False)])
def test_a_signed_in_connection_outlasts_a_quiet_night(folder, database, limits, stays):
    clock = Clock(folder / "clock")
    with serve(folder, database, env=clock.env | {"FAKETIME_DONT_FAKE_MONOTONIC": "0"},
               limits=limits) as node:
        pooled, stranger = node.thrift(), Thrift(node.settings)
        stranger.stub.ping(0, "")
        node.thrift()  # the server starts a connection's wait just after its reply, and before this one's
        clock.set(12 * 3600)
        assert is_closed(stranger.socket)
        assert pooled.stub.ping(0, "here") == "here" if stays else is_closed(pooled.socket)


def test_a_body_may_come_in_chunks(service):
    context = ssl.create_default_context(cafile=service.settings["ca_file"])
    connection = http.client.HTTPSConnection("127.0.0.1", service.settings["http_port"], context=context)
    body = json.dumps(SALE).encode() + b" " * 30_000
    for size in 7, 20_000, len(body):
        connection.request("POST", "/v1/tokens/credit",
                           (body[at:at + size] for at in range(0, len(body), size)),
                           {"Authorization": "Bearer " + service.https().access_token})
        assert json.load(connection.getresponse())["tokens"]


@pytest.mark.parametrize("request_bytes, status", [
    (CHUNKED + b"1;a=b\r\n{\r\n1\r\n}\r\n0\r\nTrailer: x\r\n\r\n", 400),
    (CHUNKED + b"zz\r\n", 400),
    (CHUNKED + b"300000\r\n", 413),
    (CHUNKED + (b"10000\r\n" + b" " * 0x10000 + b"\r\n") * 32 + b"1\r\n", 413),
    (CHUNKED + b"1;" + b"a" * 9000, 431),
    (CHUNKED.replace(b"chunked", b"gzip, chunked"), 400),
    (CHUNKED.replace(b"Transfer", b"Content-Length: 2\r\nTransfer"), 400),
], ids=range(7))
def test_bad_chunks_get_their_status(service, request_bytes, status):
    connection = open_tls(service.settings, service.settings["http_port"])
    connection.sendall(request_bytes)
    assert connection.recv(4096).startswith(b"HTTP/1.1 %d " % status)


@pytest.mark.parametrize("path", ["ledger.csv?", "ledger?limit=1&", "ledger?&limit=1&&user=dev", "status?"])
def test_an_empty_part_of_a_query_is_nothing(service, path):
    assert service.https().send("GET", "/v1/" + path)[0] == 200


def test_a_replay_is_marked(service):
    replies = [service.https().send("POST", "/v1/tokens/credit", SALE, {"Idempotency-Key": "once"})
               for _ in "12"]
    assert [headers["Idempotent-Replayed"] for _, headers, _ in replies] == [None, "true"]
    assert replies[0][2] == replies[1][2]
