"""A node keeps within its memory, whatever it is sent and however slowly it is read."""
import concurrent.futures
import contextlib
import http.client
import json
import os
import random
import re
import resource
import socket

import pytest

from api import Https, open_tls, refused
from lists import ONE
from mails import zipped
from program import wait_until
from service import serve

pytestmark = pytest.mark.skipif("STSVEND_BINARY" in os.environ, reason="a sanitizer needs far more memory")

IMPORT = "/v1/meter-imports?sgc=201457&krn=1&ti=1&ea=11&dryRun=true"
HEADER = "<row><c t='str'><v>meter</v></c></row>"
METER = f"<row><c t='str'><v>{ONE}</v></c></row>"


@contextlib.contextmanager
def capped(service, more_megabytes):
    """The node may take only so much more than it has now, and must still sell at the end."""
    vendor = service.thrift()
    with open(f"/proc/{service.process.pid}/status") as status:
        data_bytes = 1024 * int(re.search(r"VmData:\s+(\d+)", status.read())[1])
    resource.prlimit(service.process.pid, resource.RLIMIT_DATA, (data_bytes + (more_megabytes << 20),) * 2)
    yield
    assert vendor.credit()
    assert not re.search("internal fault|alloc|out of memory", service.log.read_text())


def link(name, kind, target=None):
    return f"<Relationship Id='{name}' Type='x/{kind}' Target='{target or name}'/>"


def book(rows=HEADER + METER, after="", links="", sheets=1, styles=""):
    """It is padded to 1.9 MB, since a file may unpack to more the larger it is."""
    names = [f"s{at}" for at in range(sheets)]
    tabs = "".join(f"<sheet name='{name}' id='{name}'/>" for name in names)
    parts = {"_rels/.rels": f"<Relationships>{link('book', 'officeDocument')}</Relationships>",
             "book": f"<workbook>{tabs}</workbook>",
             "styles": f"<styleSheet>{styles}</styleSheet>",
             "_rels/book.rels": "<Relationships>" + link("styles", "styles") + links
                                + "".join(link(name, "worksheet") for name in names) + "</Relationships>"}
    parts |= {name: f"<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>" for name in names}
    return zipped(parts | {"padding": random.Random(1).randbytes(max(0, 1_900_000 - len(zipped(parts))))})


def test_a_small_workbook_cannot_take_much_memory(folder, database):
    long = "a" * 200_000
    wide = "<row>" + "<c><v>1</v></c>" * 16_000 + "</row>"
    cases = [
        (book(links="".join(link(f"r{at}", "hyperlink", long) for at in range(300))), None),
        (book(links="".join(link(f"r{at}", "worksheet", long) for at in range(300))), "limit of 256 bytes"),
        (book(after="<mergeCell ref='C9:D9'/>" * 499_000), None),
        (book(after="<mergeCell ref='C9:D9'/>" * 500_001), "limit of 500000 merged ranges"),
        (book(wide, sheets=80), "no header row"),
        (book(styles="<cellXfs>" + "<xf/>" * 70_000 + "</cellXfs>"), "limit of 65536 styles"),
        (book(after="".join(f"<n{at}/>" for at in range(500_000))), "more names than the limit")]
    with serve(folder, database) as service:
        admin = service.https()
        with capped(service, 32):
            for content, cause in cases:
                with refused("EParamRange", cause) if cause else contextlib.nullcontext():
                    assert admin.call("POST", IMPORT, content)["added"] == 1


def stalled_reader(service, https, route):
    """Reads the head of the reply and no more. Its window is small, so the rest stays with the node."""
    connection = open_tls(service.settings, service.settings["http_port"], timeout=120)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65_536)
    head = f"GET {route} HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer {https.access_token}\r\n\r\n"
    connection.sendall(head.encode())
    reply = http.client.HTTPResponse(connection)
    reply.begin()
    return connection, reply


def test_stalled_readers_of_a_large_report_cannot_take_much_memory(folder, database):
    route = "/v1/reports/sales?from=2020-01-01&until=2021-01-01"
    with serve(folder, database) as service, concurrent.futures.ThreadPoolExecutor(10) as threads:
        service.sql("""
            INSERT INTO sales_totals (starts, minutes, user_id, sgc, operation, subclass, sales, units)
            SELECT timestamptz '2020-01-01Z' + day * interval '24 hours', 1440, (SELECT min(id) FROM users),
                   sgc, 'issueCreditToken', 0, 1, 100
            FROM generate_series(0, 98) AS day, generate_series(100001, 101000) AS sgc""")
        admin = service.https()
        with capped(service, 64):
            readers = list(threads.map(lambda each: stalled_reader(service, each, route), [admin] * 10))
            turned_away = [json.load(reply) for _, reply in readers if reply.status != 200]
            assert 0 < len(turned_away) < 10
            assert all("Try again soon" in each["eMsgEn"] for each in turned_away)
            assert admin.call("GET", "/v1/reports/sales?last=1")["rows"] == []
            assert Https(service.settings).call("GET", "/v1/openapi.json")
            for connection, reply in readers:
                reply.close()
                connection.close()
            wait_until(lambda: admin.send("GET", route.replace("sales", "sales.csv"))[0] == 200)
            assert len(admin.call("GET", route)["rows"]) == 99_000
