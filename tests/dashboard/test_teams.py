"""Tokens, projects and the list, where several people share a server."""

import re

from playwright.sync_api import expect

from dashboard.rig import IN_CHROMIUM, ONE_VARIABLE

pytestmark = IN_CHROMIUM
WAITING = {"simulator": "plant", **ONE_VARIABLE}


def test_the_list_is_filtered_by_project_and_tag_and_its_jobs_are_deleted(tab):
    http = tab.server.http
    http.post("/v1/projects", json={"name": "docks", "replications": 5000}).raise_for_status()
    for name, tags in (("berth", ["quay"]), ("crane", ["quay"]), ("gate", [])):
        http.post("/v1/jobs?project=docks", json=WAITING | {"name": name, "tags": tags}).raise_for_status()
    tab.submit(WAITING | {"name": "elsewhere", "tags": ["quay"]}, wait=False)
    page = tab.open()
    rows = tab.table("Jobs").locator("tbody tr")
    tab.fill(Project="docks", Tag="quay")
    expect(rows).to_have_text([re.compile("crane"), re.compile("berth")])
    page.get_by_role("link", name="crane").click()
    tab.button("Delete").click()
    page.keyboard.press("Enter")  # which is on Back
    page.go_back()
    expect(rows).to_have_count(2)

    tab.field("Compare berth").check()
    tab.field("Compare crane").check()
    tab.button("Delete 2").click()
    tab.button("Delete the jobs").click()
    expect(tab.heading("No job matches")).to_be_visible()
    assert [job["name"] for job in http.get("/v1/jobs?project=docks").json()["items"]] == ["gate"]

    page.get_by_role("link", name="System").click()
    expect(tab.table("Projects")).to_contain_text("0 of 5,000")
    expect(tab.table("The latest actions")).to_contain_text("job.delete")
    expect(tab.table("Simulators").locator("tr", has_text="plant")).to_contain_text("unserved")
    tab.expect_fit()

    tab.expect_refusal(403)
    tab.open("new", tab.token(name="dora", role="submit", project="docks"))
    tab.fill({"Simulator": "plant", "Variable": "a", "Low": 0, "High": 1, "Budget, in replications": 9000})
    tab.button("Start the job").click()
    expect(tab.field("Budget, in replications")).to_have_accessible_description(re.compile("5,000"))


def test_a_read_token_gets_no_button_that_would_fail_and_a_revoked_one_is_told_so(tab):
    job_id = tab.submit(WAITING, wait=False)
    page = tab.open(token=tab.token(name="ada", role="read"))
    acting = page.locator(
        "main :is(button, a.button)", has_text=re.compile("New|Pause|Cancel|Extend|Clone|Delete")
    )
    expect(tab.table("Jobs")).to_be_visible()
    expect(acting).to_have_count(0)
    page.goto(f"{tab.server.url}/#/new")
    expect(tab.heading("This token cannot start jobs")).to_be_visible()
    page.goto(f"{tab.server.url}/#/jobs/{job_id}")
    expect(tab.button("Download report")).to_be_visible()
    expect(acting).to_have_count(0)

    tab.expect_refusal(401)
    tab.server.http.delete("/v1/tokens/ada").raise_for_status()
    expect(page.get_by_role("alert").first).to_contain_text("The token ada was revoked at")


def test_a_double_click_on_pause_pauses(tab):
    job_id = tab.submit(WAITING, wait=False)
    page = tab.open(f"jobs/{job_id}")
    tab.button("Pause").click()
    tab.button("Resume").hover()
    page.mouse.down(click_count=2)  # the second half, which comes after the button has changed
    page.mouse.up(click_count=2)
    tab.button("Delete").click()
    assert [url.rpartition("/")[2] for url in tab.requests if url.endswith(("pause", "resume"))] == ["pause"]
    assert tab.job()["status"] == "paused"
    tab.expect_refusal(404)  # a poll may cross the deletion
    tab.button("Delete the job").click()
    expect(tab.heading("Jobs")).to_be_visible()
    assert tab.server.http.get(f"/v1/jobs/{job_id}").status_code == 404
