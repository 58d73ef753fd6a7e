"""A second checker of the sealed log, which shares no code with stsvend.

It is written from docs/reference/seal-format.md.
"""
import base64
import contextlib
import hashlib
import io
import re
import uuid

import psycopg2
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from program import ROOT

QUERIES = re.findall(r"^```sql\n(.*?)^```", (ROOT / "docs/reference/seal-format.md").read_text(), re.M | re.S)


def sha256(*pieces):
    return hashlib.sha256(b"".join(pieces)).digest()


def open_note(note, verifier_key):
    """Returns the signed lines."""
    name, key_id, key = verifier_key.split("+", 2)
    key = base64.b64decode(key, validate=True)
    assert key[0] == 1 and sha256(name.encode(), b"\n", key)[:4].hex() == key_id
    text, signature_line = note.split("\n\n")
    signature = base64.b64decode(re.fullmatch(f"\u2014 {re.escape(name)} (\\S+)\n", signature_line)[1])
    assert signature[:4].hex() == key_id
    Ed25519PublicKey.from_public_bytes(key[1:]).verify(signature[4:], (text + "\n").encode())
    return text.split("\n")


def split_point(size):
    return 1 << (size - 1).bit_length() - 1


def root_of(leaves):
    if len(leaves) < 2:
        return leaves[0] if leaves else sha256()
    left = split_point(len(leaves))
    return sha256(b"\1", root_of(leaves[:left]), root_of(leaves[left:]))


def entries_of(url):
    """Returns the log's entries, made anew from the rows, and its chain of ids. No row may be pruned."""
    with contextlib.closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
        cursor.execute("SET timezone = 'UTC'; SET datestyle = 'ISO'")
        rows = {}
        for kind, select in zip((0, 0, 1, 2, 5), QUERIES, strict=True):
            cursor.copy_expert(f"COPY ({select}) TO STDOUT", copied := io.BytesIO())
            for line in copied.getvalue().splitlines(keepends=True):
                name = line.split(b"\t")[1].decode()
                row_id = (int(name) + 2 ** 63).to_bytes(16, "big") if kind else uuid.UUID(name).bytes
                rows[kind, row_id] = line
        cursor.execute("SELECT kind, doubts, ids, length(hashes) / 32, statement FROM seal_batches "
                       "ORDER BY first_index")
        entries, chain = [], bytes(32)
        for kind, doubts, ids, count, statement in cursor:
            chain = sha256(chain, bytes([kind + 16 * doubts]), count.to_bytes(4, "big"), ids)
            if kind not in (3, 4):
                entries += [rows[kind, bytes(ids[at:at + 16])] for at in range(0, len(ids), 16)]
            else:
                entries += [statement.encode()] if kind == 3 else [b"lost/1\n"] * count
        return entries, chain


def check_log(url, checkpoint, verifier_key):
    """Returns the checkpoint's entries."""
    _, size, root = open_note(checkpoint, verifier_key)
    entries = entries_of(url)[0][:int(size)]
    assert len(entries) == int(size)
    assert root_of([sha256(b"\0", entry) for entry in entries]) == base64.b64decode(root)
    return entries


def check_proof(proof, verifier_key):
    """Returns the entry."""
    def climb(index, size, path):
        if size == 1:
            assert not path
            return sha256(b"\0", entry)
        left = split_point(size)
        if index < left:
            return sha256(b"\1", climb(index, left, path[:-1]), path[-1])
        return sha256(b"\1", path[-1], climb(index - left, size - left, path[:-1]))

    entry = base64.b64decode(proof["entry"])
    _, size, root = open_note(proof["checkpoint"], verifier_key)
    path = [base64.b64decode(each) for each in proof["path"]]
    assert climb(proof["index"], int(size), path) == base64.b64decode(root)
    return entry
