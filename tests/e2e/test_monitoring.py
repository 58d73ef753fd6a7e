"""Health, metrics and alerts. Prometheus's own tool checks the alert rules."""
import datetime
import re
import shutil
import subprocess

from api import Https, meter, refused
from program import ROOT
from rehearsal import Kmc, built_in_module
from service import dev

PROMTOOL = shutil.which("promtool") or ROOT / "build/promtool"  # where scripts/test unpacks it
RULES = ROOT / "packaging/prometheus-rules.yaml"
RULE_TESTS = ROOT / "tests/e2e/prometheus-rules.test.yaml"


def promtool(*words, stdin=""):
    done = subprocess.run([PROMTOOL, *words], input=stdin, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_each_rule_fires_when_it_should_and_is_in_the_manual():
    for words in ("check", "rules", RULES), ("test", "rules", RULE_TESTS):
        status, output = promtool(*words)
        assert status == 0, output
    names = set(re.findall(r"alert: (\w+)", RULES.read_text()))
    for file in RULE_TESTS, ROOT / "docs/reference/monitoring.md":
        assert set(re.findall(r"Stsvend[A-Z]\w+", file.read_text())) == names


def test_the_rules_and_the_manual_name_metrics_that_the_server_has(folder, database):
    with dev(folder, database=database) as service:
        next_year = datetime.date.today() + datetime.timedelta(365)
        licence = Kmc(folder).licence(built_in_module(folder), 1, "--expires", next_year)
        service.https().call("POST", "/v1/licences", licence)
        metrics = service.https().send("GET", "/metrics")[2]
    served = set(re.findall(r"^# TYPE (\w+)", metrics, re.M))
    assert {name.removesuffix("_bucket") for name in re.findall(r"stsvend_\w+", RULES.read_text())} <= served
    assert set(re.findall(r"stsvend_\w+", (ROOT / "docs/reference/monitoring.md").read_text())) == served
    # Its one remark is that Prometheus prefers seconds to days.
    remarks = promtool("check", "metrics", stdin=metrics)[1].splitlines()
    assert [remark for remark in remarks if 'instead of "days"' not in remark] == []


def test_health_and_metrics_need_no_sign_in(service, client):
    client.credit()
    with refused("EKeystore.NotFound"):
        client.credit(meter(sgc=555555))
    stranger = Https(service.settings)
    assert [stranger.send("GET", path)[0] for path in ("/healthz", "/readyz")] == [200, 200]
    metrics = stranger.send("GET", "/metrics")[2]
    for line in ('stsvend_vends_total{call="issueCreditToken"} 2',
                 'stsvend_user_vends_total{call="issueCreditToken",user="dev"} 2',
                 'stsvend_refusals_total{code="EKeystore.NotFound"} 1',
                 'stsvend_module_transactions_left{module="module-1"} 1000000',
                 "stsvend_vend_duration_seconds_count 2"):
        assert line in metrics


def test_each_user_has_its_own_counts(service):
    client = service.thrift(service.add_user("fitter", "vend,engineer"))
    client.credit()
    for _ in range(3):
        client.issueMseToken(meter(), 5, 0, 0, 0)
    metrics = Https(service.settings).send("GET", "/metrics")[2]
    assert dict(re.findall(r'stsvend_user_vends_total{call="(\w+)",user="fitter"} (\d+)', metrics)) == {
        "issueCreditToken": "1", "issueMseToken": "3"}


def test_the_manual_and_the_idl_have_every_alert():
    def codes(*files):
        return set(re.findall(r"EAlert\.\w+", "".join(file.read_text() for file in files)))
    raised = codes(*ROOT.glob("server/*/*.cpp"))
    assert codes(ROOT / "docs/reference/monitoring.md") == codes(ROOT / "idl/token_api.thrift") == raised
