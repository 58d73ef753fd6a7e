"""Restoring an old backup, as docs/how-to/backup.md describes it."""
import os
import subprocess
import time

from api import EXTERNAL_CLOCK, drn, meter, refused
from counted import MODULES, await_trouble, readiness
from manual import run_script, shell_blocks
from postgres import PROGRAMS
from program import BINARY, wait_until
from rehearsal import SGC, Kmc, Module
from service import serve
from utility import STEADY, Utility, open_utility

# The manual of version 0.2.0 gave these.
PUT_BACK = """INSERT INTO used_tids (pan, minute, run_start) SELECT 600727000000000009, minute, minute
              FROM (SELECT extract(epoch FROM date '2014-01-01') / 60 + 6400000) AS tid (minute)
              ON CONFLICT DO NOTHING"""
FENCE_OFF = "UPDATE tid_horizon SET minute = extract(epoch FROM timestamptz '2026-03-02 12:10Z') / 60"


def test_an_old_backup_repeats_tids_unless_they_are_put_back_or_fenced_off(folder, cluster, database):
    kmc, restored, then = Kmc(folder).add_key(), cluster.new_database(), int(time.time()) - 3600

    def vend(service, serial, at=then):
        config = meter(drn=drn(serial), sgc=SGC)
        return service.thrift().issueCreditToken(config, 0, 1, at, EXTERNAL_CLOCK, message_id="sale")[-1]

    def results(serial, *tokens):
        return kmc.results(drn(serial), [token.tokenDec for token in tokens])

    with Module(folder, "module") as module:
        with serve(folder, database, modules=[{"link": module.link}]) as service:
            kmc.load(service, module)
            subprocess.run([PROGRAMS / "pg_dump", "-Fc", "-f", folder / "dump", database], check=True)
            lost = {serial: vend(service, serial) for serial in (1, 2, 3)}
        subprocess.run([PROGRAMS / "pg_restore", "-1", "-d", restored, folder / "dump"], check=True)

        with serve(folder, restored, modules=[{"link": module.link}]) as service:
            with refused("ECacheMiss"):
                service.thrift().fetchTokenResult("sale")
            assert "3 not in the ledger" in service.cli("reconcile", status=1)
            assert results(1, lost[1], vend(service, 1)) == ["Accept", "UsedError"]

            service.sql(PUT_BACK.replace("600727000000000009", lost[2].pan).replace("6400000", "%s"),
                        lost[2].tid)
            assert results(2, lost[2], vend(service, 2)) == ["Accept", "Accept"]

            service.sql(FENCE_OFF.replace("2026-03-02 12:10", time.strftime("%F %R", time.gmtime(then + 60))))
            with refused("EParamRange", "no longer kept"):
                vend(service, 3)
            assert results(3, lost[3], vend(service, 3, then + 60)) == ["Accept", "Accept"]


def test_the_manuals_restore_strands_no_meter(folder, cluster, database):
    def follow(*blocks):
        path = f"{BINARY.parent}:{PROGRAMS}:{os.environ['PATH']}"
        return run_script("".join(blocks), folder, {"URL": database, "NEW_URL": restored, "PATH": path})

    dump, save_feed, restore, put_back, go_on = shell_blocks("docs/how-to/backup.md")
    restored = cluster.new_database()
    with open_utility(folder, database) as utility:
        wall = utility.new_wall_meter(STEADY)
        follow(dump)
        for lost in utility.change_tariff(wall.drn, 2), *(utility.sell(wall.drn) for _ in range(3)):
            wall.follow(lost["slip"]["text"])
        follow(save_feed)
    follow(restore)
    with serve(folder, restored, modules=MODULES) as service:
        await_trouble(service, "refuses TIDs")
        assert "3 added" in follow(put_back)
        wait_until(lambda: readiness(service) == (200, "ready"))
        wall.follow(Utility(service, utility.kmc, set()).sell(wall.drn)["slip"]["text"])
        assert "were lost" in follow(go_on)
        assert (folder / "feed-2.jsonl").read_text().count('"type":"sale"') == 1
