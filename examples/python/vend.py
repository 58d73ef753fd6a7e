"""Sells one credit token through stsvend's Thrift API, as a vending system should.

    thrift --gen py -out . idl/token_api.thrift
    PYTHONPATH=. python3 examples/python/vend.py CLIENT_YAML DRN SGC KRN KWH

It needs the packages python3-thrift and python3-yaml.
"""
import ssl
import sys
import uuid
from typing import Any, Callable, Optional, TypeVar

import yaml
from thrift.protocol.TBinaryProtocol import TBinaryProtocol
from thrift.transport.TSSLSocket import TSSLSocket
from thrift.transport.TTransport import TFramedTransport, TTransportException
from token_api import TokenApi
from token_api.constants import ApiVersion
from token_api.ttypes import ApiException, MeterConfigIn, SessionOptions, Token

Result = TypeVar("Result")


class Service:
    """Keeps one connection and one access token, and renews each when it must."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings
        self.client: Optional[TokenApi.Client] = None
        self.access_token = ""

    def connect(self) -> TokenApi.Client:
        # The context checks the certificate and the host's name, so Thrift need not do so again.
        context = ssl.create_default_context(cafile=self.settings["ca_file"])
        socket = TSSLSocket(self.settings["host"], self.settings["port"], ssl_context=context,
                            validate_callback=lambda certificate, host: None)
        socket.setTimeout(60_000)
        transport = TFramedTransport(socket)
        transport.open()
        return TokenApi.Client(TBinaryProtocol(transport))

    def call(self, send: Callable[[TokenApi.Client], Result]) -> Result:
        client, self.client = self.client or self.connect(), None  # kept only if a reply comes
        try:
            result = send(client)
        except ApiException as error:
            self.client = client
            if error.eCode != "EAuthentication.Token":
                raise
            self.sign_in()  # a call with a stale access token did nothing, so it is safe to repeat
            return self.call(send)
        self.client = client
        return result

    def sign_in(self) -> None:
        user, password = self.settings["username"], self.settings["password"]
        options = SessionOptions(version=ApiVersion)
        result = self.call(lambda client: client.signInWithPassword("in", "local", user, password, options))
        self.access_token = result.accessToken

    def vend(self, meter: MeterConfigIn, units: float) -> list[Token]:
        message_id = str(uuid.uuid4())  # a real system stores this before it calls
        try:
            return self.call(lambda client: list(
                client.issueCreditToken(message_id, self.access_token, meter, 0, units, 0, 0)))
        except (TTransportException, OSError):
            # Vending again could sell the credit twice. ECacheMiss from this says that it is safe to.
            return self.call(lambda client: list(
                client.fetchTokenResult(str(uuid.uuid4()), self.access_token, message_id)))


def main(client_file: str, drn: str, sgc: str, krn: str, kwh: str) -> None:
    with open(client_file, encoding="utf-8") as file:
        service = Service(yaml.safe_load(file))
    service.sign_in()
    meter = MeterConfigIn(drn=drn, ea=11, tct=2, sgc=int(sgc), krn=int(krn), ti=1, ken=255)
    tokens = service.vend(meter, float(kwh) * 10)

    # There may be key change tokens first. The customer needs all of them, in this order.
    for token in tokens:
        print(token.tokenDec, token.description)
    if advice := tokens[0].newConfig:
        print(f"Store the meter's new key: SGC {advice.toSgc} KRN {advice.toKrn} TI {advice.toTi} "
              f"KEN {advice.toKen}")


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except ApiException as refusal:
        sys.exit(f"{refusal.eCode}: {refusal.eMsgEn}")
