"""The jobs of the browser tests, and a tab that notes whatever goes wrong in it."""

from pathlib import Path

import pytest
from support.processes import until

from dashboard import models

IN_CHROMIUM = pytest.mark.xdist_group("chromium")
"""One browser and one server for this folder, however many processes run."""
MARKUP = models.MARKUP
MODELS = Path(models.__file__).read_text(encoding="utf-8")
SIMULATORS = """
shop: {python: "models.py:shop"}
takings: {python: "models.py:takings"}
roster: {python: "models.py:roster"}
furnace: {python: "models.py:furnace"}
broken: {python: "models.py:broken"}
"<i>marked up</i>": {python: "models.py:marked_up"}
solver: {command: [sh, -c, "echo '<u>no licence</u>' >&2; exit 3"]}
plant: {pull: true}
"""
SPHERE = {"simulator": {"problem": "sphere"}, "method": "spsa", "budget": 300, "seed": 1}
SHOP = {
    "simulator": "shop",
    "variables": {
        "staff": {"type": "int", "low": 3, "high": 30},
        "price": {"low": 1, "high": 12, "start": 3},
        "mode": {"choices": ["slow", "fast"]},
    },
    "budget": 300,
    "seed": 1,
}
PHONE = {"width": 360, "height": 700}
ONE_VARIABLE = {"variables": {"a": {"low": 0, "high": 1}}, "budget": 100, "seed": 1}


class Tab:
    def __init__(self, context, server):
        self.server, self.page = server, context.new_page()
        self.faults, self.requests, self._expected = [], [], []
        context.on("request", self._requested)
        context.on("console", self._logged)
        context.on("weberror", lambda error: self.faults.append(error.error.stack))
        context.on("dialog", lambda dialog: (self.faults.append("a script ran"), dialog.dismiss()))

    def _requested(self, request):
        self.requests.append(request.url)
        if not request.url.removeprefix("blob:").startswith((f"{self.server.url}/", "file:")):
            self.faults.append(f"an outside request: {request.url}")

    def _logged(self, message):
        # The browser itself logs each refused request, even one that the page asks for and handles.
        expected = message.text.startswith("Failed to load") and any(
            s in message.text for s in self._expected
        )
        if message.type in ("error", "warning") and not expected:
            self.faults.append(message.text)

    def expect_refusal(self, status):
        self._expected.append(str(status))

    def open(self, place="", token=None):
        """Log in by the link that `serve` prints, and go to a view."""
        self.page.goto(f"{self.server.url}/#token={token or self.server.token}")
        self.page.wait_for_url(lambda url: "#token=" not in url)  # an open page takes it a moment later
        self.page.goto(f"{self.server.url}/#/{place}")
        return self.page

    def submit(self, job, *, wait=True):
        job_id = self.server.http.post("/v1/jobs", json=job).raise_for_status().json()["id"]
        if wait:
            until(lambda: self.job(job_id)["status"] in ("succeeded", "failed"))
        return job_id

    def job(self, job_id=None, route=""):
        """By default the job whose page is open."""
        job_id = job_id or self.page.url.rpartition("/")[2]
        return self.server.http.get(f"/v1/jobs/{job_id}{route}").raise_for_status().json()

    def heading(self, name):
        return self.page.get_by_role("heading", name=name, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def fill(self, fields=(), **more):
        """Type into the last control with each label, or choose from it."""
        for label, text in dict(fields, **more).items():
            control = self.field(label).last
            is_menu = control.evaluate("control => control.tagName") == "SELECT"
            (control.select_option if is_menu else control.fill)(str(text))

    def token(self, **request):
        return self.server.http.post("/v1/tokens", json=request).raise_for_status().json()["token"]

    def table(self, name):
        return self.page.get_by_role("table", name=name, exact=True)

    def expect_fit(self):
        """On a phone neither the page nor a table in it scrolls sideways."""
        self.page.set_viewport_size(PHONE)
        self.page.wait_for_function(
            "() => [...document.querySelectorAll('html, .scroll')].every(e => e.scrollWidth <= e.clientWidth + 1)"
        )

    def download(self, name):
        with self.page.expect_download() as download:
            self.button(name).click()
        return download.value.suggested_filename, Path(download.value.path()).read_bytes().decode()
