"""Sells electricity to one meter through stsvend's Thrift API: a sale for each amount of kWh on standard
input. examples/README.md says how to run it.

Usage: vend.py CLIENT_YAML DRN SGC KRN
"""
import socket
import ssl
import sys
import time
import uuid
from typing import Any, Callable, Optional

import yaml
from thrift.protocol.TBinaryProtocol import TBinaryProtocol
from thrift.transport.TSocket import TSocket
from thrift.transport.TTransport import TFramedTransport, TTransportException
from token_api import TokenApi
from token_api.constants import ApiVersion
from token_api.ttypes import ApiException, MeterConfigIn, SessionOptions, Token

Request = Callable[[TokenApi.Client], Any]


class Service:
    """Keeps one connection and one access token, and renews each when it must."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings
        self.client: Optional[TokenApi.Client] = None
        self.access_token = ""

    def connect(self) -> TokenApi.Client:
        # The context checks the certificate and the host's name. TSSLSocket would hide why a check failed.
        context = ssl.create_default_context(cafile=self.settings["ca_file"])
        plain = socket.create_connection((self.settings["host"], self.settings["port"]), timeout=60)
        transport = TSocket()
        transport.setHandle(context.wrap_socket(plain, server_hostname=self.settings["host"]))
        return TokenApi.Client(TBinaryProtocol(TFramedTransport(transport)))

    def send(self, request: Request) -> Any:
        self.client = self.client or self.connect()
        try:
            return request(self.client)
        except (TTransportException, OSError):
            self.client = None
            raise

    def sign_in(self) -> None:
        user, password = self.settings["username"], self.settings["password"]
        options = SessionOptions(version=ApiVersion)
        result = self.send(lambda client: client.signInWithPassword("in", "local", user, password, options))
        self.access_token = result.accessToken

    def call(self, request: Request) -> Any:
        try:
            return self.send(request)
        except ApiException as error:
            if error.eCode != "EAuthentication.Token":
                raise
        self.sign_in()  # a call with a stale access token did nothing, so it is safe to repeat
        return self.send(request)

    def fetch(self, sale: str) -> list[Token]:
        """The tokens of an earlier call. Empty if it issued none."""
        try:
            return list(self.call(lambda client: client.fetchTokenResult("fetch", self.access_token, sale)))
        except ApiException as error:
            if error.eCode != "ECacheMiss":
                raise
            return []

    def vend(self, meter: MeterConfigIn, units: float) -> list[Token]:
        sale = str(uuid.uuid4())  # the messageId; a real system stores it before it calls
        for attempt in range(5):
            time.sleep(attempt / 4)
            try:
                # Vending again without asking could sell the credit twice.
                found = self.fetch(sale) if attempt > 0 else []
                return found or list(self.call(
                    lambda client: client.issueCreditToken(sale, self.access_token, meter, 0, units, 0, 0)))
            except (ApiException, TTransportException, OSError) as error:
                if isinstance(error, ApiException) and error.eCode != "EService":
                    raise
        sys.exit(f"The outcome of sale {sale} is unknown. Fetch it later.")


def main(client_file: str, drn: str, sgc: str, krn: str) -> None:
    with open(client_file, encoding="utf-8") as file:
        service = Service(yaml.safe_load(file))
    service.sign_in()
    meter = MeterConfigIn(drn=drn, ea=11, tct=2, sgc=int(sgc), krn=int(krn), ti=1, ken=255)
    for kwh in sys.stdin:
        tokens = service.vend(meter, float(kwh) * 10)
        if advice := tokens[0].newConfig:  # a real system stores this, or the next token will not work
            meter.sgc, meter.krn, meter.ti, meter.ken = advice.toSgc, advice.toKrn, advice.toTi, advice.toKen
            print(f"The meter moves to key {meter.sgc}/{meter.krn}.")
        for token in tokens:  # the customer needs them all, in this order
            print(token.tokenDec, token.description, flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except ApiException as refusal:
        sys.exit(f"{refusal.eCode}: {refusal.eMsgEn}")
    except (TTransportException, OSError) as failure:
        sys.exit(str(failure))
