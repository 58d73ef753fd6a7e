"""Seals a ledger, and verifies it as an auditor does."""
import json
import subprocess

from api import Https
from postgres import PROGRAMS, query
from program import BINARY, run, wait_until

UNSEALED = """
    SELECT (SELECT count(*) FROM requests) + (SELECT count(*) FROM audit) + (SELECT count(*) FROM repeats)
           + (SELECT count(*) FROM deductions)
           - (SELECT coalesce(sum(length(ids)), 0) / 16 FROM seal_batches)"""


class SealKey:
    def __init__(self, folder, name="example.com/ledger", file="seal.key"):
        self.file = folder / file
        self.verifier = run("ledger", "keygen", "--name", name, "--out", self.file).stdout.strip()

    def settings(self, **more):
        return {"key": {"file": str(self.file)}, "every_seconds": 1} | more

    def verify(self, url, checkpoint, *flags):
        """Returns the verdict. `checkpoint` is the note itself."""
        words = "ledger", "verify", "--database", url, "--checkpoint", "-", "--key", self.verifier, "--json"
        done = subprocess.run([BINARY, *words, *flags], input=checkpoint, capture_output=True, text=True)
        verdict = json.loads(done.stdout)
        assert "ok" in verdict and done.returncode == (0 if verdict["ok"] else 1), done.stdout + done.stderr
        return verdict

    def findings(self, *arguments):
        """Each one's kind, and the id of any row."""
        return {(each["kind"], each.get("id")) for each in self.verify(*arguments)["findings"]}

    def settled_verdict(self, url, service):
        """Of a running node's latest checkpoint, once no row waits for its seal."""
        def verdict_if_settled():
            status, _, checkpoint = Https(service.settings).send("GET", "/v1/checkpoint")
            verdict = status == 200 and self.verify(url, checkpoint)
            if not verdict:
                return None
            is_wrong = any(each["kind"] != "unsealed" for each in verdict["findings"])
            return verdict if is_wrong or (verdict["ok"] and not verdict["waiting"]) else None
        return wait_until(verdict_if_settled, 120)


def stored_checkpoint(url):
    return query(url, "SELECT checkpoint FROM seal_head")[0][0]


def size_of(checkpoint):
    return int(checkpoint.split("\n")[1])


def await_seal(service):
    """Returns the node's checkpoint, once it covers every row. None may have been pruned."""
    def checkpoint_if_sealed():
        if service.sql(UNSEALED) == [(0,)] and service.sql("SELECT FROM seal_head"):
            status, _, checkpoint = Https(service.settings).send("GET", "/v1/checkpoint")
            stored = stored_checkpoint(service.database)
            return status == 200 and size_of(checkpoint) == size_of(stored) and checkpoint
    return wait_until(checkpoint_if_sealed)


def back_up(url, file):
    subprocess.run([PROGRAMS / "pg_dump", "-Fc", "-Z0", "-f", file, url], check=True)
    return file


def restore(file, url):
    subprocess.run([PROGRAMS / "pg_restore", "-1", "--clean", "--if-exists", "-d", url, file], check=True)
    return url


def copy_sale(url, request, age="0", id_age=None):
    """Slips in a copy of a request and its result, dated `age` earlier. Returns its id."""
    return query(url, """
        WITH new AS (SELECT (left(first_id_at(at - %s::interval)::text, 14)
                             || right(gen_random_uuid()::text, 22))::uuid
                            AS id, %s::interval AS age FROM requests WHERE id = %s),
             result AS (INSERT INTO results SELECT copy.* FROM new, results r, jsonb_populate_record(
                            r, jsonb_build_object('request', id, 'at', at - age)) AS copy
                            WHERE r.request = %s)
        INSERT INTO requests SELECT copy.* FROM new, requests q, jsonb_populate_record(
            q, jsonb_build_object('id', new.id, 'at', at - age)) AS copy WHERE q.id = %s
        RETURNING id::text""", id_age or age, age, request, request, request)[0][0]
