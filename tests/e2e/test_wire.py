"""Clients that break the protocol get an error or are closed, and no other client notices."""
import socket
import ssl
import struct

import pytest
from thrift.Thrift import TApplicationException

from api import Thrift, is_closed, meter, open_tls, refused, ttypes
from service import serve

STRING, STRUCT, LIST = 11, 12, 15


def frame(name, arguments, kind=1):
    message = struct.pack(">Ii", 0x80010000 | kind, len(name)) + name + struct.pack(">i", 0) + arguments
    return struct.pack(">i", len(message)) + message


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_both_versions_of_tls_are_served(service, version):
    context = ssl.create_default_context(cafile=service.settings["ca_file"])
    context.minimum_version = context.maximum_version = version
    assert Thrift(service.settings, context=context).stub.ping(1, "héllo") == "héllo"


def test_a_plaintext_client_is_closed(service, client):
    with socket.create_connection(("127.0.0.1", service.settings["port"]), 5) as plain:
        plain.sendall(frame(b"ping", b"\0"))
        assert is_closed(plain)
    assert client.credit()


@pytest.mark.parametrize("start", [struct.pack(">i", 2**20 + 1), b"\x80\x01\x00\x01", b"\0\0\0\0",
                                   b"\0\0\0\x04\x82\x21\x01\x04"])
def test_a_frame_that_is_too_large_or_not_thrift_is_closed(service, client, start):
    connection = open_tls(service.settings, timeout=5)
    connection.sendall(start)
    assert is_closed(connection)
    assert client.credit()


def test_a_frame_of_one_mebibyte_is_served_again_and_again(client):
    echo = "x" * (2**20 - 31)
    for _ in range(110):  # past the 100 MiB at which Thrift's own servers hang up
        assert client.stub.ping(0, echo) == echo


@pytest.mark.parametrize("config, field", [
    (None, "meterConfig (3: struct)"),
    (meter(drn=None), "meterConfig.drn (1: string)"),
    (meter(newConfig=ttypes.MeterConfigAmendment(201457, 1)), "meterConfig.newConfig.toTi (3: i16)"),
])
def test_a_missing_field_is_named(client, config, field):
    with pytest.raises(TApplicationException) as caught:
        client.issueCreditToken(config, 0, 1, 0, 0)
    assert (caught.value.type, field in caught.value.message) == (TApplicationException.PROTOCOL_ERROR, True)
    assert client.credit()


@pytest.mark.parametrize("request_frame, error", [
    (frame(b"vendForFree", b"\0"), TApplicationException.UNKNOWN_METHOD),
    (frame(b"ping", b"\0", kind=2), TApplicationException.INVALID_MESSAGE_TYPE),
    (frame(b"ping", b"\x72\0\x09"), TApplicationException.PROTOCOL_ERROR),
    (frame(b"ping", b""), TApplicationException.PROTOCOL_ERROR),
    (frame(b"ping", struct.pack(">bhi", STRING, 2, 2**31 - 1)), TApplicationException.PROTOCOL_ERROR),
    (frame(b"ping", struct.pack(">bhbi", LIST, 9, STRUCT, 2**31 - 1)), TApplicationException.PROTOCOL_ERROR),
    (frame(b"ping", struct.pack(">bh", STRUCT, 9) * 100_000), TApplicationException.PROTOCOL_ERROR),
], ids=["method", "type", "field", "short", "string", "list", "nesting"])
def test_a_bad_call_gets_an_error_and_the_connection_lives(client, request_frame, error):
    client.socket.sendall(request_frame)
    with pytest.raises(TApplicationException) as caught:
        client.stub.recv_ping()
    assert caught.value.type == error
    assert client.credit()


def test_calls_may_be_sent_ahead_of_their_replies(client):
    for number in range(200):
        client.stub.send_ping(number % 2, str(number))
    assert [client.stub.recv_ping() for _ in range(200)] == [str(number) for number in range(200)]


def test_ping_bounds_its_sleep(client):
    with refused("EParamRange", "sleepMs"):
        client.stub.ping(60_001, "")


@pytest.mark.parametrize("request_bytes, status", [
    (b"nonsense\r\n\r\n", 400),
    (b"GET /%zz HTTP/1.1\r\n\r\n", 400),
    (b"GET /nowhere HTTP/1.1\r\n\r\n", 404),
    (b"PUT /v1/users HTTP/1.1\r\n\r\n", 405),
    (b"POST /v1/licences HTTP/1.1\r\nContent-Length: 3000000\r\n\r\n", 413),
    (b"GET /healthz HTTP/1.1\r\nX: " + b"x" * 9000 + b"\r\n\r\n", 431),
], ids=lambda value: value if isinstance(value, int) else "")
def test_bad_http_gets_its_status(service, request_bytes, status):
    connection = open_tls(service.settings, service.settings["http_port"])
    connection.sendall(request_bytes)
    assert connection.recv(4096).startswith(b"HTTP/1.1 %d " % status)


def test_a_chunked_body_that_never_begins_gets_411_at_the_deadline(folder, database):
    with serve(folder, database, limits={"read_seconds": 2}) as node:
        with open_tls(node.settings, node.settings["http_port"]) as connection:
            connection.sendall(b"POST /v1/licences HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n")
            assert connection.recv(4096).startswith(b"HTTP/1.1 411 ")


@pytest.mark.parametrize("body, words", [
    ("{", "not JSON"),
    ("[]", "object"),
    ("[" * 5000, "too deep"),
    ('{"idRecord": 1}', "idRecord must be a string"),
    ('{"idrecord": ""}', "'idrecord' is not a field"),
    ('{"idRecord": "", "idRecord": ""}', "twice"),
], ids=range(6))
def test_bad_json_is_refused_by_name(service, body, words):
    with refused("EParamRange", words):
        service.https().call("POST", "/v1/id-records/parse", body)
