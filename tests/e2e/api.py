"""Clients of both APIs. The Thrift one is generated from our IDL, and uses Thrift's own library."""
import atexit
import contextlib
import ctypes
import datetime
import http.client
import json
import shutil
import socket
import ssl
import subprocess
import sys
import tempfile
import uuid

import pytest
from thrift.protocol.TBinaryProtocol import TBinaryProtocolAccelerated
from thrift.transport.TSocket import TSocket
from thrift.transport.TTransport import TFramedTransport

from program import ROOT

GENERATED = tempfile.mkdtemp(prefix="stsvend-stubs-")
atexit.register(shutil.rmtree, GENERATED)
subprocess.run(["thrift", "--gen", "py", "-out", GENERATED, ROOT / "idl/token_api.thrift"], check=True)
sys.path.append(GENERATED)

from token_api import TokenApi, constants, ttypes  # noqa: E402

# Python 3.13 leaves a reset connection's error in OpenSSL's queue, and then reports it for a healthy one.
forget_tls_errors = ctypes.CDLL("libcrypto.so.3").ERR_clear_error

ApiException = ttypes.ApiException
EXTERNAL_CLOCK, TID_ADJUST_BDT, SPECIAL_RESERVED = 1, 2, 4
MANUAL = {"allowKrnUpdate": False, "allowKenUpdate": False}
METER = {"drn": "00000000000", "ea": 11, "tct": 2, "sgc": 201457, "krn": 1, "ti": 1, "ken": 255}


def meter(**changes):
    return ttypes.MeterConfigIn(**(METER | changes))


def to(sgc, krn, ti=1):
    return ttypes.MeterConfigAmendment(sgc, krn, ti)


def drn(serial):
    """The meter number with this serial number and its Luhn digit."""
    digits = f"{serial:010}"
    total = sum(sum(divmod(int(digit) * (1 + place % 2), 10)) for place, digit in enumerate(digits))
    return digits + str(-total % 10)


def unix_time(iso):
    return int(datetime.datetime.fromisoformat(iso + "+00:00").timestamp())


@contextlib.contextmanager
def refused(code, *words):
    """The block must raise an ApiException with this code, whose message has these words."""
    with pytest.raises(ApiException) as caught:
        yield
    assert caught.value.eCode == code, caught.value.eMsgEn
    assert code in constants.ApiErrors
    assert all(word in caught.value.eMsgEn for word in words), caught.value.eMsgEn


def code_of(call, *arguments):
    """The code with which the call is refused, or None."""
    try:
        call(*arguments)
    except ApiException as error:
        return error.eCode


def open_tls(settings, port=None, source=None, context=None, timeout=30):
    context = context or ssl.create_default_context(cafile=settings["ca_file"])
    plain = socket.create_connection((settings["host"], port or settings["port"]), timeout,
                                     source and (source, 0))
    plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return context.wrap_socket(plain, server_hostname=settings["host"])


def is_closed(connection):
    """Reads until the peer closes. False if it has not by the socket's time-out."""
    try:
        while connection.recv(4096):
            pass
    except TimeoutError:
        return False
    except (ConnectionError, ssl.SSLError):
        pass
    return True


class Thrift:
    """`client.getStatus()` fills in a new messageId and the access token. `client.stub` fills in nothing."""

    def __init__(self, settings, access_token="", **connection):
        self.settings = settings
        self.access_token = access_token
        self.socket = open_tls(settings, **connection)
        transport = TSocket()
        transport.setHandle(self.socket)
        self.stub = TokenApi.Client(TBinaryProtocolAccelerated(TFramedTransport(transport)))

    def sign_in(self, username=None, password=None):
        credentials = username or self.settings["username"], password or self.settings["password"]
        options = ttypes.SessionOptions("1.1")
        self.access_token = self.stub.signInWithPassword("in", "local", *credentials, options).accessToken
        return self

    def credit(self, config=None, amount=100, subclass=0, time=None, flags=0, message_id=None):
        """`time` is in ISO form, and sets EXTERNAL_CLOCK."""
        timing = (unix_time(time), flags | EXTERNAL_CLOCK) if time else (0, flags)
        return self.issueCreditToken(config or meter(), subclass, amount, *timing, message_id=message_id)

    def alerts(self, module=0):
        return {alert.eCode: alert.eMsgEn for alert in self.getStatus()[module].alerts}

    def __getattr__(self, name):
        def call(*arguments, message_id=None):
            message_id = str(uuid.uuid4()) if message_id is None else message_id
            forget_tls_errors()
            return getattr(self.stub, name)(message_id, self.access_token, *arguments)
        return call


def read_json(text):
    """Fails if an object has a name twice, since parsers differ on which one counts."""
    def to_dict(members):
        assert len(dict(members)) == len(members), [name for name, _ in members]
        return dict(members)
    return json.loads(text, object_pairs_hook=to_dict)


class Https:
    def __init__(self, settings, access_token=""):
        self.settings = settings
        self.access_token = access_token

    def sign_in(self, username=None, password=None):
        credentials = {"username": username or self.settings["username"],
                       "password": password or self.settings["password"]}
        self.access_token = self.call("POST", "/v1/sessions", credentials)["accessToken"]
        return self

    def send(self, method, path, body=None, headers=None):
        """Returns the status, the headers and the body. A body that is not bytes or text goes as JSON."""
        context = ssl.create_default_context(cafile=self.settings["ca_file"])
        connection = http.client.HTTPSConnection(self.settings["host"], self.settings["http_port"],
                                                 context=context, timeout=600)
        signed_in = {"Authorization": f"Bearer {self.access_token}"} if self.access_token else {}
        with contextlib.closing(connection):
            is_file = body is None or isinstance(body, (bytes, str))
            connection.request(method, path, body if is_file else json.dumps(body),
                               signed_in | (headers or {}))
            response = connection.getresponse()
            return response.status, response.headers, response.read().decode()

    def call(self, method, path, body=None, headers=None):
        """Returns the JSON, or raises ApiException."""
        status, _, text = self.send(method, path, body, headers)
        if status >= 300:
            raise ApiException(**read_json(text))
        return read_json(text)
