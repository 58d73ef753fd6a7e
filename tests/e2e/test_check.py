"""`stsvend check`."""
import re
import socket

import pytest

from postgres import query
from program import free_port, run
from rehearsal import Module
from service import make_certificate, serve, write_settings


def check(settings, status=0):
    """Returns the report, with one line to a finding."""
    output = run("check", "--config", settings, status=status).stdout
    return re.sub(" +", " ", re.sub(r"\n +", " ", output))


def has(report, *findings):
    for finding in findings:
        assert re.search("^" + finding, report, re.M), report


def files_of(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_new_installation_passes_and_stays_new(folder, database):
    settings = write_settings(folder, database)
    before = files_of(folder)
    has(check(settings), "ok certificate", r"ok port \d+ Free", "ok durability",
        "ok schema Version 0.*migrates", "ok module-1 .*Keys: 16", "warning module-1 .*test keys",
        "Failed: 0")
    assert files_of(folder) == before
    assert query(database, "SELECT FROM pg_tables WHERE schemaname = 'public'") == []


def test_beside_the_service_and_after_it(folder, database):
    with Module(folder, "cabled") as cabled, Module(folder, "shared", link="tcp") as shared:
        modules = [{"link": "emulator:", "emulator": {"dir": "emulator", "test_keys": True}},
                   {"link": cabled.link}, {"link": shared.link}]
        with serve(folder / "node", database, modules=modules) as service:
            held = f".*process {service.process.pid}.*stsvend status"
            has(check(folder / "node/serve.yaml"), "skipped port" + held, "skipped module-1" + held,
                "skipped module-2" + held, "ok module-3", "Failed: 0.*Skipped: 4")
            (folder / "node/copy.yaml").write_text((folder / "node/serve.yaml").read_text())
            has(check(folder / "node/copy.yaml", 1), "FAILED module-1 .*in use", "FAILED module-2 .*in use")
            assert service.thrift().credit()
        before = files_of(folder / "node")
        has(check(folder / "node/serve.yaml"), "ok module-1", "ok module-2", "Failed: 0.*Skipped: 0")
        assert files_of(folder / "node") == before

    (folder / "node/emulator/state").write_text("damaged")
    has(check(folder / "node/serve.yaml", 1), f"FAILED module-1 {folder}/node/emulator/state is damaged")


def test_it_goes_on_past_every_failure(folder):
    make_certificate(folder, "other")
    legacy = Module(folder, "old", "--firmware", "sts04a")
    with socket.create_server(("127.0.0.1", 0)) as taken, legacy:
        settings = write_settings(
            folder, f"postgresql://stsvend:hush-hush@127.0.0.1:{free_port()}/stsvend",
            tls={"private_key": "other.key"}, listen={"port": taken.getsockname()[1]},
            modules=[{"link": f"serial:{folder}/absent"}, {"link": legacy.link.split("?")[0]}])
        report = check(settings, 1)
    has(report, "FAILED certificate .*other.key", "FAILED port .*Change listen.port", "ok port",
        "FAILED database .*PostgreSQL is running", "FAILED module-1 .*plug the module in",
        "FAILED module-2 .*the link's api", "Failed: 5")
    assert "hush" not in report


def test_bad_settings_are_named_by_their_line(folder):
    (folder / "bad.yaml").write_text("listen:\n  prot: 1\n")
    has(check(folder / "bad.yaml", 1), "FAILED settings .*bad.yaml.*2.*prot")
    has(check(folder / "absent.yaml", 1), "FAILED settings .*absent.yaml")


def test_risks_are_warnings(folder, database):
    make_certificate(folder, "server", days=3)
    (folder / "server.key").chmod(0o644)
    run("migrate", "--database", database)
    query(database, f"ALTER DATABASE {database.split('/')[-1]} SET synchronous_commit = off")
    has(check(write_settings(folder, database, vending={"compliance_test_mode": True})),
        "warning settings Compliance", "warning certificate It expires", "warning certificate .*chmod",
        "warning durability .*synchronous_commit", "warning users .*stsvend user add")


@pytest.mark.parametrize("change, finding", [
    (("/test_", "/absent_"), "FAILED database .*createdb"),
    (("stsvend@", "nobody@"), "FAILED database .*createuser"),
    (("stsvend@", "guest@"), "FAILED schema .*may not create tables.*OWNER")])
def test_a_database_that_is_not_ready(folder, database, change, finding):
    query(database, "DROP ROLE IF EXISTS guest; CREATE ROLE guest LOGIN")
    has(check(write_settings(folder, database.replace(*change)), 1), finding)


def test_a_schema_that_the_service_cannot_use(folder, database):
    settings = write_settings(folder, database, database={"migrate": False})
    has(check(settings, 1), "FAILED schema .*stsvend migrate")
    run("migrate", "--config", settings)
    query(database, "INSERT INTO migrations (version) VALUES (999)")
    has(check(settings, 1), "FAILED schema .*Upgrade stsvend")
