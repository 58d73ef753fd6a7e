"""Makes the text of db/schema.sql. Run by itself, it writes that file."""
import re
import subprocess

from postgres import PROGRAMS, Cluster
from program import ROOT, run, scratch

FILE = ROOT / "db/schema.sql"
HEADING = """\
-- The schema as the migrations leave it, for reading. scripts/schema writes this file: do not edit it.
-- The comments that explain each table and procedure are in db/migrations/.

"""


def dump(url):
    text = subprocess.run([PROGRAMS / "pg_dump", "--schema-only", "--no-owner", "--no-privileges", url],
                          capture_output=True, text=True, check=True).stdout
    text = re.sub(r"(?m)^(--.*|SET .*|SELECT pg_catalog.*|\\.*)\n", "", text).replace("public.", "")
    return HEADING + re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"


if __name__ == "__main__":
    with scratch() as home, Cluster(home / "postgres") as cluster:
        run("migrate", "--database", cluster.url())
        FILE.write_text(dump(cluster.url()))
