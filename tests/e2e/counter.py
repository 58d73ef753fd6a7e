"""A cashier at the console's Issue page, behind a network that the test controls."""
import contextlib
import json
import types

from api import Https
from browser import open_console
from program import scratch, wait_until
from utility import open_utility

LAKESIDE = {"name": "Lakeside Power", "help_line": "0800 123 456", "currency": "KES",
            "time_zone": "Africa/Nairobi"}

# `fault` strikes the first call whose method and path match, and the network is then down until mend().
# A request or a reply that is `held` never comes, as long as the call's time limit has not been set off.
NETWORK = """
    const fetchNow = window.fetchNow ??= fetch;
    const [pattern, fault] = arguments;
    window.struck = null;
    window.limits = [];
    AbortSignal.timeout = () => limits[limits.push(new AbortController()) - 1].signal;
    window.fetch = async (url, request) => {
      if (struck) throw new TypeError('down');
      if (!new RegExp(pattern).test(`${request.method} ${url}`)) return fetchNow(url, request);
      if (fault.endsWith('reply')) await (await fetchNow(url, request)).text();
      struck = {url, headers: request.headers, body: request.body};
      if (fault.startsWith('lost')) throw new TypeError('lost');
      return new Promise((_, reject) => request.signal.onabort = reject);
    };"""
TOKENS = "POST /v1/tokens/"


class Counter:
    def __init__(self, utility, console, folder):
        self.utility, self.console, self.folder = utility, console, folder
        self.script = console.driver.execute_script
        self.user = None

    def sign_in(self, user):
        self.user = user
        self.console.sign_in(user)
        self.console.go("Issue")

    def new_tab(self):
        self.console.driver.switch_to.new_window("tab")
        self.sign_in(self.user)

    def reload(self):
        self.console.driver.refresh()
        self.console.see("Issue", "h1")

    def cut(self, fault, call=TOKENS):
        """`fault` is lost or held, and then request or reply."""
        self.script(NETWORK, call, fault)

    def struck(self):
        return wait_until(lambda: self.script("return struck"))

    def mend(self):
        self.script("window.fetch = window.fetchNow ?? fetch")

    def deliver(self, request):
        """Lets a request that was held up reach the server after all, and returns its eCode, if any."""
        text = Https(self.utility.service.settings).send("POST", request["url"], request["body"],
                                                         request["headers"])[2]
        return json.loads(text).get("eCode")

    def begin(self, number, amount, **fields):
        self.console.type({"Meter number": number, **fields, "Amount": amount})
        self.console.press("Issue")

    def outcome(self):
        wait_until(lambda: not self.console.all("[aria-busy]"))
        return self.console.texts(".outcome")[0]

    def sell(self, number, amount, **fields):
        self.begin(number, amount, **fields)
        return self.outcome()

    def token(self):
        """The last on the receipt, if there is one."""
        return "".join("".join(self.console.texts(".token")[-1:]).split())

    def sold(self, number):
        """The meter's tokens in the ledger, the oldest first."""
        return [token for token, in self.utility.service.sql(
            "SELECT token FROM ledger WHERE drn_of(pan) = %s AND outcome = 'issued' ORDER BY id", number)]

    def open_sales(self):
        return self.utility.as_user(self.user).call("GET", "/v1/till/sales")["sales"]


@contextlib.contextmanager
def open_site(cluster):
    with (scratch() as home, open_utility(home, cluster.new_database(), utility=LAKESIDE) as utility,
          open_console(utility.service, home) as console):
        yield types.SimpleNamespace(home=home, utility=utility, console=console)
