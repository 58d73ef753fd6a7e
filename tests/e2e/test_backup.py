"""Restoring an old backup, as docs/how-to/backup.md describes it."""
import re
import subprocess
import time

from api import EXTERNAL_CLOCK, drn, meter, refused
from postgres import PROGRAMS
from program import ROOT
from rehearsal import SGC, Kmc, Module
from service import serve

PAGE = ROOT / "docs/how-to/backup.md"
PUT_BACK, FENCE_OFF = re.findall(r"^```sql\n(.*?)^```", PAGE.read_text(), re.M | re.S)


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
