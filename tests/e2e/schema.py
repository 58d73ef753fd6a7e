"""Makes the text of db/schema.sql. Run by itself, it writes that file and stamps the newest migration."""
import hashlib
import re
import subprocess
import sys

from postgres import PROGRAMS, Cluster
from program import ROOT, run, scratch

FILE = ROOT / "db/schema.sql"
MIGRATIONS = sorted((ROOT / "db/migrations").glob("*.sql"))
HEADING = """\
-- The whole schema, as PostgreSQL dumps it. `stsvend ledger verify` holds a database to this text.
-- scripts/schema writes this file: do not edit it. Read db/procedures/ and db/migrations/ for the comments.

"""
STAMP = "-- With db/procedures/, this leaves the schema whose db/schema.sql has the SHA-256 "


def dump(url):
    text = subprocess.run([PROGRAMS / "pg_dump", "--schema-only", "--no-owner", "--no-privileges", url],
                          capture_output=True, text=True, check=True).stdout
    text = re.sub(r"(?m)^(--.*|SET .*|SELECT pg_catalog.*|\\.*)\n", "", text).replace("public.", "")
    return HEADING + re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"


def stamp_of(text):
    """The last line of a migration. It ties a version to one schema, so a changed procedure needs another."""
    return f"{STAMP}{hashlib.sha256(text.encode()).hexdigest()[:16]}.\n"


def write(text):
    newest = MIGRATIONS[-1].read_text()
    if STAMP not in newest:
        MIGRATIONS[-1].write_text(f"{newest}\n{stamp_of(text)}")
    elif not newest.endswith(stamp_of(text)):
        sys.exit(f"The schema has changed, so it needs a new version. "
                 f"Add a migration after {MIGRATIONS[-1].name}; "
                 "a comment that says what changed is enough. If that one is on no other machine, you may "
                 "delete its last line instead.")
    FILE.write_text(text)


if __name__ == "__main__":
    with scratch() as home, Cluster(home / "postgres") as cluster:
        run("migrate", "--database", cluster.url())
        write(dump(cluster.url()))
