"""Drives the console in headless Chromium, by the words that a user sees."""
import base64
import contextlib
import os
import pathlib
import shutil
import subprocess

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from program import wait_until
from service import PASSWORD

FLAGS = ("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
         "--disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server").split()
WIDE, NARROW = (1200, 760), (360, 740)


class Console:
    def __init__(self, driver, url):
        self.driver = driver
        self.url = url

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        return self.driver.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map((node) => node.innerText)", selector)

    def find(self, xpath):
        """The first match, in the open dialog if there is one."""
        scope = "//dialog" if self.all("dialog[open]") else ""
        return wait_until(lambda: self.driver.find_elements(By.XPATH, scope + xpath), 20)[0]

    def field(self, label):
        return self.find(f"//label[starts-with(., '{label}')]/*[self::input or self::select]")

    def type(self, values):
        for label, value in values.items():
            field = self.field(label)
            if field.tag_name == "select":
                Select(field).select_by_visible_text(value)
            else:
                field.clear()
                field.send_keys(str(value))

    def press(self, text):
        self.find(f"//button[. = '{text}']").click()

    def see(self, words, selector="body"):
        try:
            wait_until(lambda: any(words in text for text in self.texts(selector)), 20)
        except AssertionError:
            raise AssertionError(f"{words!r} is not in {self.texts('body')}") from None

    def submit(self, text, outcome):
        self.press(text)
        wait_until(lambda: not self.all("[aria-busy]"))
        self.see(outcome)

    def go(self, page):
        self.find(f"//nav/a[. = '{page}']").click()
        self.see(page, "h1")

    def sign_in(self, user="dev", first_page="Dashboard"):
        if self.driver.current_url.startswith(self.url):
            self.driver.execute_script("sessionStorage.clear()")
        self.driver.get(self.url)
        self.see("Sign in", "h1")
        self.driver.switch_to.active_element.send_keys(f"{user}\t{PASSWORD}\n")
        self.see(first_page, "h1")

    def resize(self, width, height):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})

    def check_layout(self, name):
        """Nothing may run off the screen. STSVEND_SCREENSHOTS names a folder for pictures."""
        for size in NARROW, WIDE:
            self.resize(*size)
            overflow, height = self.driver.execute_script("""
                const boxes = [document.documentElement, ...document.querySelectorAll('dialog, .card')];
                return [Math.max(...boxes.map((box) => box.scrollWidth - box.clientWidth)),
                        boxes[0].scrollHeight];""")
            assert overflow == 0, (name, size)
            if folder := os.environ.get("STSVEND_SCREENSHOTS"):
                self.resize(size[0], height)
                self.driver.save_screenshot(str(pathlib.Path(folder) / f"{name}-{size[0]}.png"))
        self.resize(*WIDE)

    def is_on_screen(self, words):
        """Whether the whole of the notice that has these words is within the window."""
        return self.driver.execute_script("""
            const {top, bottom} = [...document.querySelectorAll('.notice')]
                .find((each) => each.innerText.includes(arguments[0])).getBoundingClientRect();
            return top > -1 && bottom < innerHeight + 1;""", words)

    def print_on_a_roll(self, file):
        """Prints the page as a PDF for paper of 80 mm, and returns its text with the lines as they fall."""
        printed = self.driver.execute_cdp_cmd("Page.printToPDF", {"paperWidth": 80 / 25.4, "paperHeight": 11})
        if folder := os.environ.get("STSVEND_SCREENSHOTS"):
            file = pathlib.Path(folder) / file.name
        file.write_bytes(base64.b64decode(printed["data"]))
        return subprocess.check_output(["pdftotext", "-layout", file, "-"], text=True)

    def errors(self):
        """Since the last call: uncaught exceptions, failed requests and violations of the content policy."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]


@contextlib.contextmanager
def open_console(service, folder):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.accept_insecure_certs = True
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    for flag in FLAGS + [f"--user-data-dir={folder}/chromium"] + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options=options, service=Service(shutil.which("chromedriver"))) as driver:
        console = Console(driver, f"https://127.0.0.1:{service.settings['http_port']}/")
        console.resize(*WIDE)
        yield console
