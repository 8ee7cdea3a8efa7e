import hashlib
import re

import httpx

from dashboard.rig import IN_CHROMIUM
from surefoot_api.routes.pages import STATIC

pytestmark = IN_CHROMIUM  # for its server


def test_the_vendored_files_are_those_that_their_note_names():
    folder = STATIC / "vendor/uplot"
    noted = {
        name: digest for digest, name in re.findall(r"(\w{64})  (\S+)", (folder / "SOURCE.txt").read_text())
    }
    for path in set(folder.iterdir()) - {folder / "SOURCE.txt"}:
        assert hashlib.sha256(path.read_bytes()).hexdigest() == noted[path.name]


def test_no_script_of_ours_turns_text_into_markup():
    scripts = list((STATIC / "js").rglob("*.js"))
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|\beval\(")
    assert scripts
    assert [path.name for path in scripts if sinks.search(path.read_text(encoding="utf-8"))] == []


def test_pages_need_no_token_and_data_does_and_all_carry_the_security_headers(server):
    data = [f"/v1/jobs/x/{route}" for route in ("overview", "report", "samples.csv")] + ["/v1/workers"]
    statuses = dict.fromkeys(["/", "/docs", "/static/js/main.js"], 200) | dict.fromkeys(data, 401)
    with httpx.Client(base_url=server.url) as anonymous:
        for path, status in (statuses | {"/static/..%2Fapp.py": 404, "/static/js": 404}).items():
            reply = anonymous.get(path)
            assert reply.status_code == status, path
            assert reply.headers["content-security-policy"].startswith("default-src 'self';")
            assert "unsafe" not in reply.headers["content-security-policy"]
            assert reply.headers["x-content-type-options"] == "nosniff"
            assert reply.headers["cache-control"] == "no-store"
