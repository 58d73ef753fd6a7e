"""Turns a mobile-money provider's callback into a slip for an SMS. examples/README.md says how to run it.

It keeps no state. The payment's number is the sale's reference, so however often the callback comes, and
whichever copy of this program gets it, the meter has one token for that payment.
"""
import decimal
import http.client
import json
import ssl
import sys
import time
from typing import Any

import yaml

PRICE_PER_KWH = decimal.Decimal("25.00")  # tariffs belong to the vending system
TRY_LATER, NEEDS_A_PERSON = 75, 1

Json = dict[str, Any]


def post(settings: Json, path: str, body: Json, access_token: str = "") -> tuple[int, Json]:
    context = ssl.create_default_context(cafile=settings.get("ca_file"))
    connection = http.client.HTTPSConnection(settings["host"], settings["http_port"], context=context,
                                             timeout=60)
    try:
        connection.request("POST", path, json.dumps(body), {"Authorization": f"Bearer {access_token}"})
        response = connection.getresponse()
        return response.status, json.load(response)
    finally:
        connection.close()


def sell(settings: Json, sale: Json) -> tuple[int, Json]:
    """Status 503 stands for any failure after which the same call is to be made again."""
    credentials = {"username": settings["username"], "password": settings["password"]}
    try:
        status, reply = post(settings, "/v1/sessions", credentials)
        if status != 200:
            return status, reply
        return post(settings, "/v1/tokens/credit", sale, reply["accessToken"])
    except (OSError, ValueError, http.client.HTTPException) as error:
        return 503, {"eCode": "EService", "eMsgEn": f"No reply came: {error}"}


def main() -> int:
    with open(sys.argv[1], encoding="utf-8") as file:
        settings = yaml.safe_load(file)
    payment = json.load(sys.stdin, parse_float=decimal.Decimal)
    # A repeat must ask for the same amount, so go by the tariff of the payment's time, and not of now.
    tenths_of_kwh = int(decimal.Decimal(payment["amount"]) * 10 / PRICE_PER_KWH)
    sale = {"drn": payment["account"], "subclass": 0, "transferAmount": tenths_of_kwh,
            "reference": f"mobile-money {payment['id']}"}
    for pause in 0, 0.5, 2, 8:
        time.sleep(pause)
        status, reply = sell(settings, sale)
        if status == 200 and "void" in reply:
            print(f"That payment's sale was voided: {reply['void']['reason']}", file=sys.stderr)
            return NEEDS_A_PERSON
        if status == 200:
            print(reply["slip"]["shortText"])
            return 0
        print(f"{reply['eCode']}: {reply['eMsgEn']}", file=sys.stderr)
        if status not in (429, 503):
            return NEEDS_A_PERSON
    return TRY_LATER


if __name__ == "__main__":
    sys.exit(main())
