"""This build against another, each on its own database in one cluster."""
import contextlib
import functools
import os
import unittest.mock
from statistics import median

import program
from postgres import Cluster
from rates import vends
from rehearsal import SGC, Kmc, built_in_module
from service import dev

GUARDED = "UPDATE users SET safe_replay = true, units_per_day = 1e15"


@contextlib.contextmanager
def counted_service(binary, folder, cluster):
    with unittest.mock.patch("program.BINARY", binary), dev(folder, database=cluster.new_database()) as node:
        kmc, module = Kmc(folder).add_key(), built_in_module(folder)
        kmc.load(node, module)
        node.cli("licence", "load", "-", stdin=kmc.licence(module, 100_000_000))
        yield node


def compare_builds(run, name, old, new):
    """Many short rounds, in which the two take turns to go first, since the difference is small."""
    run.in_turn(old, new, rounds=1)  # until then a node may remember its user as it was
    first, second, third, fourth = run.in_turn(old, new, new, old, rounds=run.rounds * run.seconds)
    before, now = ([(a + b) / 2 for a, b in zip(*pair)] for pair in ((first, fourth), (second, third)))
    run.report(f"{name}: the earlier build, vends a second", median(before))
    run.compare("this one", now, before, "of that")


def against_earlier(run, folder):
    if not run.earlier:
        return print("  This part needs --earlier.")
    with (Cluster(folder / "postgres") as cluster,
          counted_service(run.earlier, folder / "a", cluster) as earlier,
          counted_service(program.BINARY, folder / "b", cluster) as this):
        for name, connections in (("64 connections", 64), ("one connection", 1),
                                  ("64, safe replay and a limit", 64)):
            for node in earlier, this:
                node.sql(GUARDED if "limit" in name else "SELECT")
                node.sql("CHECKPOINT")
            os.sync()
            old, new = (functools.partial(vends, node, 1, connections, "--sgc", SGC, "--spend-allowance")
                        for node in (earlier, this))
            compare_builds(run, name, old, new)
