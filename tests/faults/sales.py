"""What a seed sells, and its calls as Thrift frames. Generated clients are too slow for a million."""
import collections
import random
import re
import struct

from thrift.protocol.TBinaryProtocol import TBinaryProtocol
from thrift.transport.TTransport import TMemoryBuffer

from api import MANUAL, TokenApi, drn, meter, to
from rehearsal import SGC
from rig import PLAIN, REPLAYER

# A module takes TIDs up to 10,080 minutes ahead. This leaves room for those that faults use up.
VENDS_PER_METER = 2000
HOME_TI, AWAY_TI = 1, 2

TOKEN = re.compile(rb"\x0b\x00\x1e\x00\x00\x00\x14(\d{20})")
TID = re.compile(rb"(?s)\x08\x00\x0c(....)\x04\x00\x0d")
CODE = re.compile(rb"(?s)\x0c\x00\x01\x0b\x00\x01....(E[\w.]+)\x0b\x00\x02....(.*)\x00\x00$")

Sale = collections.namedtuple("Sale", "user meter units changes_key")
Issue = collections.namedtuple("Issue", "tid tokens")  # the tokens are one string, with spaces between
Refusal = collections.namedtuple("Refusal", "code message")


def message_id(number):
    return f"sale-{number:09}"


def meter_config(number, **changes):
    return meter(drn=drn(number + 1), sgc=SGC, **MANUAL, **changes)


def encode(call, *arguments):
    buffer = TMemoryBuffer()
    getattr(TokenApi.Client(TBinaryProtocol(buffer)), "send_" + call)(*arguments)
    return struct.pack(">I", len(buffer.getvalue())) + buffer.getvalue()


def decode(reply):
    if tokens := TOKEN.findall(reply):
        return Issue(int.from_bytes(TID.findall(reply)[-1], "big"), b" ".join(tokens).decode())
    return Refusal(*(part.decode() for part in CODE.search(reply).groups()))


class Sales(list):
    """The sales so far, by number. Eight in a row are for one meter, so that the nodes race for its TIDs."""

    def __init__(self, seed, vends, access_tokens):
        super().__init__()
        self.random = random.Random(f"sales {seed}")
        self.meters = max(16, vends // VENDS_PER_METER)
        self.access_tokens = access_tokens
        self.templates = {}
        self.fetches = {user: encode("fetchTokenResult", "fetch", token, message_id(0))
                        for user, token in access_tokens.items()}

    def add(self):
        draw = self.random.random
        user = REPLAYER if draw() < 0.25 else PLAIN
        self.append(Sale(user, len(self) // 8 % self.meters, 1 + int(draw() * 9999), draw() < 0.02))
        return len(self) - 1

    def vend_frame(self, number):
        user, meter_number, units, changes_key = self[number]
        kind = user, meter_number, changes_key
        if kind not in self.templates:
            config = meter_config(meter_number, newConfig=to(SGC, 1, AWAY_TI) if changes_key else None)
            frame = encode("issueCreditToken", message_id(0), self.access_tokens[user], config, 0, 0.1, 0, 0)
            head, _, rest = frame.partition(message_id(0).encode())
            self.templates[kind] = head, *rest.split(struct.pack(">d", 0.1))
        head, middle, tail = self.templates[kind]
        return b"".join((head, message_id(number).encode(), middle, struct.pack(">d", units), tail))

    def fetch_frame(self, number):
        return self.fetches[self[number].user].replace(message_id(0).encode(), message_id(number).encode())
