"""The simulators of the browser tests, and a tab that notes whatever goes wrong in it."""

from pathlib import Path

import pytest
from playwright.sync_api import expect
from support.processes import until

IN_CHROMIUM = pytest.mark.xdist_group("chromium")
"""One browser and one server for this folder, however many processes run."""
MARKUP = "<img src=x onerror=alert(1)>"
MODELS = f"""
import random

def stream(x, seed):
    point = {{name: round(value, 6) + 0.0 if isinstance(value, float) else value for name, value in x.items()}}
    return random.Random(f"{{point}}{{seed}}")

def shop(x, seed):
    noise = stream(x, seed).gauss
    cost = 100 + 4 * x["staff"] + 3 * (x["price"] - 6) ** 2 + 6 * (x["mode"] == "slow")
    return {{"cost": cost + noise(0, 1), "service": 1 - 2 / x["staff"] + noise(0, 0.01)}}

def broken(x, seed):
    raise RuntimeError("the licence server is down")

def marked_up(x, seed):
    if seed % 20 == 0:
        raise ValueError("{MARKUP}")
    return {{"<b>cost</b>": (x["{MARKUP}"] - 1) ** 2 + stream(x, seed).gauss(0, 0.1)}}
"""
SIMULATORS = """
shop: {python: "models.py:shop"}
broken: {python: "models.py:broken"}
"<i>marked up</i>": {python: "models.py:marked_up"}
plant: {pull: true}
"""
SPHERE = {"simulator": {"problem": "sphere"}, "budget": 300, "seed": 1}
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

    def open(self, place=""):
        """Log in by the link that `serve` prints, and go to a view."""
        self.page.goto(f"{self.server.url}/#token={self.server.token}")
        expect(self.heading("Jobs")).to_be_visible()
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
