"""What a job's page says, and that it says one thing."""

import re
import zipfile

from playwright.sync_api import expect
from support.processes import until

from dashboard.rig import IN_CHROMIUM, MARKUP, ONE_VARIABLE, SHOP, SPHERE

pytestmark = IN_CHROMIUM
PULLED = {"simulator": {"pull": True}, "scenarios": [{"a": 1}, {"a": 2}], "budget": 20, "seed": 1}


def test_an_ended_job_is_followed_cheaply_when_it_is_extended_elsewhere(tab):
    job_id = tab.submit(SPHERE | {"budget": 100})
    with tab.page.expect_response(lambda response: response.status == 304):
        tab.open(f"jobs/{job_id}")
    tab.server.http.post(f"/v1/jobs/{job_id}/extend", json={"budget": 200}).raise_for_status()
    expect(tab.table("Events")).to_contain_text("The budget was raised from 100 to 200.")


def test_a_roster_has_one_verdict_with_its_tolerance_and_finalists_that_differ(tab, tmp_path):
    job = {
        "simulator": "roster",
        "variables": {"staff": {"type": "int", "low": 1, "high": 12, "size": 8}},
        "minimize": "cost",
        "require": [{"output": "service[7]", "at_least": 1, "tolerance": 0.05}],
        "budget": 500,
        "seed": 1,
    }
    page = tab.open(f"jobs/{tab.submit(job)}")
    (requirement,) = tab.job()["result"]["requirements"]
    verdict = {"meets": "Met", "undecided": "Undecided"}[requirement["verdict"]]
    expect(page.locator(".tiles")).to_contain_text(f"service[7]{verdict}at least 1 (tolerance 0.05)")
    finalists = tab.table("Finalists")
    expect(finalists.locator("[data-title=Requirements] .badge").first).to_have_text(verdict)
    settings = finalists.locator("summary").all_inner_texts()
    assert len(set(settings)) == len(settings) > 1
    expect(tab.field("The path of staff[7]")).to_be_visible()
    assert not re.search(r"\de[-+]\d", page.locator(".answer").inner_text())
    tab.expect_fit()
    (tmp_path / "report.html").write_text(tab.download("Download report")[1], encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.get_by_role("rowheader", name="staff[7]").first).to_be_visible()
    tab.expect_fit()


def test_a_model_that_fails_in_part_of_its_range_shows_how_often_and_where(tab):
    variables = {"heat": {"low": 0, "high": 10}, "flow": {"low": 0, "high": 1}}
    page = tab.open(
        f"jobs/{tab.submit({'simulator': 'furnace', 'variables': variables, 'budget': 300, 'seed': 1})}"
    )
    failed = tab.job()["failed_replications"]
    expect(
        page.get_by_text(re.compile(rf"^{failed} of \d+ replications .* Where heat is above"))
    ).to_be_visible()
    expect(page.locator(".search .failed").first).to_be_visible()
    tab.expect_fit()


def test_the_log_of_a_failed_command_is_read_and_downloaded(tab):
    page = tab.open(f"jobs/{tab.submit({'simulator': 'solver', **ONE_VARIABLE})}")
    kept = tab.table("Kept logs and files")
    kept.get_by_role("button", name="stderr.log").first.click()
    expect(page.locator("pre.file")).to_have_text("<u>no licence</u>")
    with page.expect_download() as download:
        kept.get_by_role("button", name="Download").first.click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert any(name.endswith("stderr.log") for name in archive.namelist())


def test_what_is_left_to_gain_and_a_cheaper_neighbour_stand_beside_the_answer(tab):
    def with_both(route):
        """Whether a search leaves a neighbour in contention turns on its last bits."""
        overview = tab.job(job_id, "/overview")
        neighbour = overview["job"]["best"] | {"x1": 0.125}
        overview["job"]["result"] |= {
            "headroom": {"likely": 0.314, "at_most": 1962.2, "doubled": 0.1},
            "contender": {"x": neighbour, "gain": 4.0, "chance": 0.6, "replications": 80},
        }
        route.fulfill(json=overview)

    job_id = tab.submit(SPHERE | {"budget": 100})
    tab.page.route("**/overview", with_both)
    page = tab.open(f"jobs/{job_id}")
    expect(page.locator(".tiles")).to_contain_text(
        "Left to gain nearbyAbout 0.31at most 1,962A neighbour may gain4"
    )
    expect(tab.table("Settings").locator("[data-title='The neighbour'] b")).to_have_text("0.125")
    page.unroute_all(behavior="ignoreErrors")


def test_a_job_that_misses_a_requirement_is_marked_among_those_compared(tab):
    def asking(name, service):
        require = {"output": "service", "at_least": service}
        job = {"name": name, "method": "mgps-rs", "minimize": "cost", "require": require, "budget": 200}
        return tab.submit(SHOP | job)

    page = tab.open(f"compare?jobs={asking('modest', -1)},{asking('utopian', 1.5)}")
    expect(page.locator(".u-legend")).to_contain_text("utopian (misses a requirement)")
    expect(tab.table("Final estimates").locator("[data-title=Requirements]")).to_have_text(
        ["Met", "Not metservice"]
    )
    expect(page.get_by_text("These jobs have different requirements")).to_be_visible()
    tab.expect_fit()


def test_a_result_from_unsound_samples_is_marked_wherever_it_stands(tab):
    job_id = tab.submit(PULLED | {"name": "unsound"}, wait=False)

    def reported():
        while (reply := tab.server.http.post("/v1/simulators/unsound/lease")).status_code == 200:
            order, warnings = reply.json(), [{"text": "They shared a file.", "voids_claims": True}]
            results = [order["x"]["a"]] * len(order["seeds"])
            tab.server.http.post(order["callback_url"], json={"results": results, "warnings": warnings})
        return tab.job(job_id)["result"]

    until(reported)
    page = tab.open(f"jobs/{job_id}")
    expect(page.get_by_text("No claim or interval on this page holds")).to_be_visible()
    expect(tab.field("Warnings")).to_contain_text("They shared a file.")
    page.goto(f"{tab.server.url}/#/?search=unsound")
    expect(tab.table("Jobs")).to_contain_text("rests on unsound samples")
    page.goto(f"{tab.server.url}/#/compare?jobs={job_id}")
    expect(page.get_by_text("A job's samples are unsound")).to_be_visible()


def test_names_stay_text_in_the_part_of_each_kind_and_long_ones_fit(tab):
    cost, long = "<b>cost</b>", "<i>a measure with a name as long as the header of a spreadsheet</i>"
    job = {
        "simulator": "<i>marked up</i>",
        "measures": {long: "-mean(`<b>cost</b>`)"},
        "budget": 40,
        "seed": 1,
    }
    job["scenarios"] = [{MARKUP: number, "constructor": f"{MARKUP}{number}"} for number in (0, 2, 3)]
    targets = [{"output": cost, "value": 1, "error": 1}, {"output": long, "value": -1, "error": 1}]
    page = tab.open()
    for keys in ({"minimize": [cost, long]}, {"targets": targets}, {"kind": "evaluate", "minimize": long}):
        page.set_viewport_size({"width": 1000, "height": 700})
        page.goto(f"{tab.server.url}/#/jobs/{tab.submit(job | keys | {'name': str(keys)[:20]})}")
        expect(tab.heading(str(keys)[:20])).to_be_visible()
        expect(page.locator(".kind table").last).to_contain_text(long)
        expect(page.locator("main :is(img, i)")).to_have_count(0)
        assert page.locator(".kind .scroll").last.evaluate("one => one.scrollWidth <= one.clientWidth + 1")
        tab.expect_fit()
