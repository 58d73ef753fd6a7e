"""The Debian package, unpacked, and the man page and completion in it."""
import gzip
import re
import subprocess

import pytest

from program import BINARY, ROOT, run, scratch


def output_of(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def unpacked():
    with scratch() as home:
        subprocess.run(["cpack", "--config", BINARY.parent / "CPackConfig.cmake", "-B", home], check=True)
        package, = home.glob("stsvend_*.deb")
        output_of("dpkg-deb", "--raw-extract", package, home / "root")
        yield home / "root"


def test_the_package_needs_libraries_and_nothing_of_the_checkout(unpacked):
    control = (unpacked / "DEBIAN/control").read_text()
    depends = re.search("^Depends: (.*)", control, re.M)[1]
    assert all(name in depends for name in ("libpq5", "libssl3", "libthrift", "sysusers"))
    assert "-dev" not in depends
    program = unpacked / "usr/bin/stsvend"
    assert output_of(program, "--version", cwd="/").replace("stsvend", "Version:") in control
    assert str(ROOT).encode() not in program.read_bytes()
    assert {path.name for path in unpacked.rglob("*")} >= {
        "token_api.thrift", "stsvend.example.yaml", "99-stsvend.rules", "stsvend.conf", "postinst",
        "prometheus-rules.yaml"}
    assert not list(unpacked.rglob("node_modules"))


def test_every_link_of_the_installed_manual_leads_somewhere(unpacked):
    links = [(page, target) for page in (unpacked / "usr/share/doc").rglob("*.md")
             for target in re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text())]
    assert links and [target for page, target in links if not (page.parent / target).exists()] == []


def test_the_unit_serves_the_settings_that_are_installed(unpacked, folder):
    unit = (unpacked / "usr/lib/systemd/system/stsvend.service").read_text()
    assert "ExecStart=stsvend serve --config /etc/stsvend/stsvend.yaml\n" in unit
    # Kept away from any PostgreSQL or module that this machine may have.
    settings = (unpacked / "usr/share/stsvend/stsvend.yaml").read_text().replace("/dev/", f"{folder}/")
    (folder / "stsvend.yaml").write_text(settings + "listen: {address: 127.0.0.1, port: 0, http_port: 0}\n")
    report = run("check", "--config", folder / "stsvend.yaml", status=1, env={"PGHOST": str(folder)}).stdout
    assert re.search("^ok +settings", report) and re.search("^FAILED +main", report, re.M)


def test_a_purge_and_a_new_install_keep_what_the_operator_made(unpacked, folder):
    def maintain(script, action):
        """With the scratch folder for the root, and as the user who runs the tests."""
        text = (unpacked / "DEBIAN" / script).read_text().replace("systemd-sysusers", "true")
        text = re.sub(r"/(etc|var|run)/", rf"{folder}/\1/", text).replace("/usr/", f"{unpacked}/usr/")
        output_of("sh", "-c", re.sub(" -[og] stsvend", "", text), script, action)
        return {path.name for path in (folder / "etc/stsvend").iterdir()}

    assert maintain("postinst", "configure") == {"stsvend.yaml", "tls"}
    for name in "stsvend.yaml", "database.url":
        (folder / "etc/stsvend" / name).write_text("mine")
    maintain("postinst", "configure")
    assert (folder / "etc/stsvend/stsvend.yaml").read_text() == "mine"
    assert maintain("postrm", "purge") == {"database.url"}
    assert maintain("postinst", "configure") == {"stsvend.yaml", "tls", "database.url"}


def test_the_man_page_has_every_command(unpacked):
    source = gzip.decompress((unpacked / "usr/share/man/man1/stsvend.1.gz").read_bytes()).decode()
    page = output_of("groff", "-man", "-Tascii", "-P-cbou", "-wall", input=source)
    commands = re.findall(r"^  (\w+)  ", run("--help").stdout, re.M)
    assert len(commands) > 10 and all(f"stsvend {command}\n" in page for command in commands)
    assert "stsvend issue credit" in page and "--meter, --drn NUMBER" in page


@pytest.mark.parametrize("typed, offered", [
    ("ch", "check"), ("keys del", "delete delete-slot"), ("issue credit --kwh 5 --to-k", "--to-krn"),
    ("dev --firmware ", "vending manufacturing"), ("user add till --safe-replay o", "on off"),
    ("describe ", "man bash"), ("serve --config ", "")])
def test_completion(unpacked, typed, offered):
    script = 'source "$0"; COMP_WORDS=(stsvend "$@"); COMP_CWORD=$#; _stsvend; echo "${COMPREPLY[@]}"'
    file = unpacked / "usr/share/bash-completion/completions/stsvend"
    assert sorted(output_of("bash", "-c", script, file, *typed.split(" ")).split()) == sorted(offered.split())
