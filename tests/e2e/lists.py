"""Runs `stsvend batch` on a list, and reads its output."""
import csv
import io

from api import drn

ONE, TWO = drn(123456789), drn(1412345678)
KEY = "--sgc", 201457, "--krn", 1, "--ti", 1, "--ea", 11
FIVE = *KEY, "--kwh", 5


class Batch:
    """A call gives the rows of the output, if there is one. `said` then has the messages."""

    def __init__(self, service, folder):
        self.service, self.folder, self.said = service, folder, ""

    def __call__(self, content, *options, **expected):
        (self.folder / "list").write_bytes(content if isinstance(content, bytes) else content.encode())
        out = self.folder / "out.csv"
        out.unlink(missing_ok=True)
        self.said = self.service.cli("batch", self.folder / "list", "--out", out, *options, **expected)
        return list(csv.DictReader(io.StringIO(out.read_text()))) if out.exists() else None


def sold(rows):
    return [(row["meter"].replace("-", ""), int(row["ti"]), row["description"].split(" ", 1)[1])
            for row in rows]
