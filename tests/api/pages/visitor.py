"""Someone at the dashboard, in a browser that notes whatever goes wrong."""

from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import expect


class Visitor:
    def __init__(self, context, origin):
        self.origin, self.page, self.troubles = origin, context.new_page(), []
        self._foreseen = []
        self.page.on("console", self._note_message)
        self.page.on("pageerror", lambda error: self.troubles.append(error.stack))
        self.page.on("request", self._note_request)
        self.page.on("dialog", lambda dialog: dialog.accept())

    def _note_message(self, message):
        if message.type in ("error", "warning") and not any(each in message.text for each in self._foreseen):
            self.troubles.append(f"{message.text} ({message.location['url']})")

    def _note_request(self, request):
        if not request.url.startswith((f"{self.origin}/", f"blob:{self.origin}/", "data:")):
            self.troubles.append(f"a request off the hub: {request.url}")

    def foresee(self, words):
        """Chromium logs every refused request as an error, even one that the page then explains."""
        self._foreseen.append(words)
        return self

    def open(self, path):
        self.page.goto(self.origin + path)
        return self.settle()

    def go(self, path):
        """As a link within the dashboard does, which spares loading Plotly again."""
        self.page.evaluate("path => import('/static/address.js').then(({ go }) => go(path))", path)
        return self.settle()

    def settle(self):
        expect(self.page.locator("[aria-busy=true]")).to_have_count(0)
        return self

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).first.click()
        return self.settle()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).first

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True).first

    def rows(self, title):
        return self.card(title).locator("tbody tr")

    def tile(self, name):
        return self.page.locator(".tile").filter(has=self.page.get_by_text(name, exact=True))

    def plot(self, label):
        """What Plotly was given to draw: `data` and `layout`."""
        drawn = self.page.get_by_role("img", name=label).locator(".js-plotly-plot")
        return drawn.evaluate("({ data, layout }) => JSON.parse(JSON.stringify({ data, layout }))")

    def traces(self, label):
        return {trace["name"]: trace for trace in self.plot(label)["data"] if "name" in trace}

    def download(self, name):
        with self.page.expect_download() as started:
            self.press(name)
        return started.value.suggested_filename, Path(started.value.path()).read_bytes()

    @contextmanager
    def cut_off(self):
        self.foresee("ERR_INTERNET_DISCONNECTED").page.context.set_offline(True)
        yield
        self.page.context.set_offline(False)

    @property
    def main(self):
        return self.page.get_by_role("main")

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))
