"""The manual's commands work, and the subcommands and options that it names exist."""
import functools
import re

import pytest

from manual import SAYING_YES, checkout, run_script, shell_blocks
from program import ROOT, run

ALL_PAGES = sorted(str(path.relative_to(ROOT)) for pattern in ("*.md", "docs/**/*.md", "examples/*.md")
                   for path in ROOT.glob(pattern))
MANUAL = ROOT / "docs"
PARTS = "starting", "how-to", "reference", "internals"
FIRST, SECOND = "5938 6323 4721 3742 6967", "2261 0429 1150 3216 1401"
VEND = ("stsvend issue credit --meter 00000000000 --sgc 123457 --kwh 0.1 --time '2004-03-01 13:00' "
        "--no-auto-key-change")
A_MODULES_REQUEST = """
ln -s stsvend/dev/emulator module
stsvend() {
  command stsvend "$@"
  if [ "$1 $2" = "kmc init" ]; then stsvend keys trust kmc/kmc.pubkey && stsvend keys request >request.txt; fi
}"""

# For each page: commands before its own, commands after them, and what the whole must print.
PAGES = {
    "docs/how-to/deterministic-testing.md": ("", "", f"{FIRST}.*{SECOND}.*{FIRST}"),
    "docs/how-to/cut-over.md": (
        "", VEND,
        f"dry run.*2 added.*2 added.*Key changes: 1 added.*imported: .*OldVend.*50.0.*no fence.*{SECOND}"),
    "docs/reference/feed.md": ("", "", '"type":"sale".*"reference":"QK7-40"'),
    "docs/how-to/free-units.md": (
        "", "grep -c ,yes march-again.csv",
        "Issued 0 rows.*grant +Credit:Electricity +2 +100.0.* 300.0.* 100.0 +200.0.*2"),
    "docs/how-to/month-end.md": (
        "", "cat figures.csv entries.csv", "still works.*replacement.*wrong meter.*,1,25.0,0,0.0,.*QK7-41"),
    "docs/how-to/help-desk.md": ("", "", "sold: This token was sold.*mistyped: .*The right digits.*5.0 kWh"),
    "docs/how-to/meters.md": (
        SAYING_YES, "", "earlier key change.*confirmed: from.*2 added.*4 .latest.*Issued . rows"),
    "docs/how-to/production.md": (
        "", "openssl x509 -in certificate.pem -noout -checkhost localhost", "does match"),
    "docs/starting/quick-start.md": ("", "", "Accept.*25.0 kWh.*Valid for.*3rdKCT.*Accept.*10.0 kWh.*ready"),
    "docs/how-to/reports.md": (
        "", "cat dev.csv", "Total +Credit:Electricity.*kWh.*issued.*time,user,message_id"),
    "docs/how-to/slips.md": (
        "", "", "Key change set.*20.0 kWh.*only if it is rejected.*pending: from.*no key"),
    "docs/how-to/slip-wording.md": ("", "", "Compteur 01234567897.*valeur de 100,00"),
    "docs/reference/sts04a.md": ("", "", "C33F45"),
    "docs/how-to/test-kmc-and-meter.md": (
        A_MODULES_REQUEST, "cat keys.txt licence.txt", "Accept.*VKLOAD.RESP"),
    "docs/how-to/troubleshooting.md": ("", "", "Valid for meter 00000000000"),
    "docs/how-to/users.md": ("", "", "till-7 +disabled +sell +on +201457 +- / 500000"),
}


@pytest.mark.parametrize("page", PAGES)
def test_a_page_does_what_it_says(service, client, folder, page):
    before, after, expected = PAGES[page]
    checkout(folder)
    (folder / "stsvend").symlink_to(service.client_file.parents[1])
    output = run_script("\n".join([before, *shell_blocks(page), after]), folder,
                        {"XDG_STATE_HOME": str(folder), "STSVEND_DATABASE_URL": service.database})
    assert re.search(expected, output, re.S), output


def test_every_sh_block_is_run_by_some_test():
    tests = "".join(path.read_text() for path in (ROOT / "tests/e2e").glob("test_*.py"))
    covered = {*PAGES, *re.findall(r'shell_blocks\("(.*?)"\)', tests)}
    assert [page for page in ALL_PAGES if shell_blocks(page) and page not in covered] == []


@functools.cache
def help_of(*command):
    return run(*command, "--help").stdout


@pytest.mark.parametrize("page", ALL_PAGES)
def test_commands_and_options_exist(page):
    text = (ROOT / page).read_text().replace("\\\n", " ")
    starts = r"(?:`|^\$ (?:sudo -u \w+ )?|^)(?:build/)?stsvend "
    fenced = "\n".join(re.findall(r"^```(?:console|text)\n(.*?)^```", text, re.M | re.S))
    lines = re.findall(r"`stsvend ([^`\n]+)`", text) + re.findall(starts + r"([^`|#\n]+)", fenced, re.M)
    for line in lines:
        command = []
        for word in line.split():
            listed = help_of(*command).partition("Subcommands:")[2]
            if not listed or word == "help" or not re.fullmatch("[a-z][a-z-]*", word):
                break
            assert f"\n  {word} " in listed, line
            command.append(word)
        for option in re.findall(r"(?<!\S)--[a-z-]+", line):
            assert re.search(option + r"(?![\w-])", help_of(*command)), line


@pytest.mark.parametrize("page", ALL_PAGES)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        file = (ROOT / page).parent / target if target else ROOT / page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], target


def test_only_the_index_lies_outside_the_four_parts():
    assert {path.name for path in MANUAL.glob("[!.]*")} == {"README.md", *PARTS}


@pytest.mark.parametrize("part", PARTS)
def test_the_index_lists_each_page_once_under_its_part(part):
    sections = re.findall(r"^## ([^\n]+)(.*?)(?=^## |\Z)", (MANUAL / "README.md").read_text(), re.M | re.S)
    section, = (text for heading, text in sections if heading.lower() == part)
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", section, re.M)
    assert sorted(listed) == sorted(str(page.relative_to(MANUAL)) for page in (MANUAL / part).rglob("*.md"))


def test_the_paths_in_the_contributors_map_exist():
    paths = re.findall(r"`(\w+/[\w/.]+)`", (ROOT / "CONTRIBUTING.md").read_text())
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
