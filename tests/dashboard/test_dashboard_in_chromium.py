import csv
import json
import re

import pytest
from playwright.sync_api import expect
from support.processes import serving

from dashboard.rig import IN_CHROMIUM, MARKUP, ONE_VARIABLE, SPHERE

pytestmark = IN_CHROMIUM

INKED = """canvas => {
    // From a copy, since Chromium warns of a canvas that is read again and again.
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4) count += data[i + 3] > 200 && data[i + 1] > data[i] + 60;
    return count;
}"""


def expect_lines(chart):
    """Pixels in the colour of a line, which axes and labels do not have."""
    chart.page.wait_for_function(
        f"canvas => ({INKED})(canvas) > 100", arg=chart.locator("canvas").element_handle()
    )


def test_log_in_submit_watch_extend_and_download_the_report(tab, tmp_path):
    page = tab.page
    page.goto(tab.server.url)
    tab.field("Token").fill(tab.server.token)
    page.keyboard.press("Enter")
    page.get_by_role("link", name="New job").click()
    tab.field("Simulator").select_option(label="shop")
    tab.field("Type").select_option("int")
    tab.fill(Name="corner shop", Variable="staff", Low=3, High=30, Output="cost", Seed=1)
    tab.button("Add a variable").click()
    tab.fill(Variable="price", Low=1, High=12, Start=3)
    tab.button("Add a variable").click()
    tab.field("Type").last.select_option("categorical")
    tab.fill(Variable="mode", Choices="slow, fast")
    tab.button("Add a requirement").click()
    tab.fill(**{"Required output": "service", "Limit": 0.74, "Budget, in replications": 400})
    tab.button("Start the job").click()

    expect(page.get_by_text("expect a mean cost of")).to_be_visible()
    overview = tab.job(route="/overview")
    result = overview["job"]["result"]
    for sentence in overview["summary"] + overview["reasons"]:
        expect(page.get_by_text(sentence)).to_be_visible()
    mean, ends = page.locator(".tiles dd").first.inner_text().split("\n")
    assert f"a mean cost of {mean} ({ends})" in overview["summary"][0]
    expect(page.locator(".tiles")).to_contain_text("serviceMetat least 0.74")
    expect(tab.table("Settings")).to_contain_text(f"staff{result['best']['staff']}")
    expect(tab.table("Finalists").locator("tbody tr")).to_have_count(result["selection"]["candidates"])
    expect(tab.table("Budget")).to_contain_text(f"search{result['phases']['search']}")
    expect(page.locator("figure", has=page.get_by_label("The effect of price"))).to_contain_text("swing of")
    expect_lines(tab.field("The objective against replications"))
    expect_lines(tab.field("The path of staff"))

    tab.button("Extend").click()
    page.keyboard.type("600\n")
    expect(tab.table("Events")).to_contain_text("The budget was raised from 400 to 600.")
    expect(tab.table("Events")).to_contain_text("Ended.")
    extended = tab.job(route="/overview")
    assert extended["job"]["replications"] > 400

    name, text = tab.download("Download report")
    assert name == "corner-shop-report.html"
    assert len(tab.download("Samples (CSV)")[1].splitlines()) == 1 + extended["job"]["replications"]
    assert json.loads(tab.download("Iterations (JSON)")[1]) == tab.job(route="/iterations")["items"]
    (tmp_path / name).write_text(text, encoding="utf-8")
    page.goto((tmp_path / name).as_uri())
    expect(page.get_by_text(extended["summary"][0])).to_be_visible()
    assert page.pdf().startswith(b"%PDF")


def test_the_link_logs_in_and_leaves_no_token_in_any_address(tab):
    page = tab.open()
    page.reload()
    expect(tab.heading("Jobs")).to_be_visible()
    assert tab.server.token not in page.url
    assert not any(tab.server.token in url.partition("#")[0] for url in tab.requests)
    tab.button("Log out").click()
    page.reload()
    expect(tab.heading("Log in")).to_be_visible()


@pytest.mark.parametrize("token", ["stale", "“curly”"])
def test_a_wrong_token_is_explained(tab, token):
    tab.expect_refusal(401)
    tab.page.goto(f"{tab.server.url}/#token={token}")
    expect(tab.page.get_by_text("That token was refused")).to_be_visible()
    tab.field("Token").fill(f" {tab.server.url}/#token={tab.server.token} ")
    tab.button("Log in").click()
    expect(tab.heading("Jobs")).to_be_visible()


def test_errors_stand_beside_their_fields_and_nothing_typed_is_lost(tab):
    tab.expect_refusal(422)
    page = tab.open("new")
    tab.field("Simulator").select_option(label="shop")
    tab.fill(Variable="a.b", Low="five", High=9, Seed=-1)
    tab.button("Start the job").click()
    expect(tab.field("Low")).to_have_accessible_description(re.compile("'five'"))
    expect(tab.field("Low")).to_be_focused()
    expect(tab.field("Seed")).to_have_accessible_description(re.compile("-1"))
    expect(page.locator("[aria-invalid]")).to_have_count(2)

    tab.fill(Low=5, Seed=2**70)
    tab.button("Add a variable").click()
    tab.fill(Variable="a.b")
    tab.button("Start the job").click()
    expect(page.get_by_text("is listed twice")).to_be_visible()
    tab.button("Remove").last.click()
    tab.button("Edit as YAML").click()
    text = tab.field("The job").input_value()
    assert '"a.b": {low: 5, high: 9}' in text
    assert str(2**70) in text

    tab.field("The job").fill("simulator: {problem: sphere}\nbudget: lots\nmethod: spsa\nseed: 1\n")
    tab.button("Start the job").click()
    expect(tab.field("The job")).to_have_accessible_description(re.compile("Line 2: budget: .*'lots'"))
    page.keyboard.type("budget: 200")  # the line at fault is selected
    tab.button("Start the job").click()
    expect(tab.heading("Best settings")).to_be_visible()


def test_a_built_in_problem_runs_in_one_click_and_a_running_job_is_polled_with_a_cursor(tab):
    page = tab.open("new?from=problems")
    expect(page.get_by_role("button", name=re.compile("^Run "))).to_have_count(4)  # those to start from
    page.get_by_text("With constraints").click()
    expect(tab.button("Run sriver-118")).to_be_visible()
    tab.field("Search the problems").fill("round bowl")
    tab.button("Run sphere").click()
    expect(tab.heading("Best settings")).to_be_visible()

    waiting = tab.submit({"simulator": "plant", **ONE_VARIABLE}, wait=False)
    with page.expect_request(re.compile(f"{waiting}/overview\\?after=0")):
        page.goto(f"{tab.server.url}/#/jobs/{waiting}")


def test_a_clone_is_the_same_job(tab):
    choices = ["no", "1", 2.0, None, "a: b", "#c"]
    job = {"simulator": "plant", "variables": {"on": {"choices": choices}}, "budget": 99, "seed": 2**70 + 1}
    original = tab.submit(job, wait=False)
    page = tab.open(f"jobs/{original}")
    page.get_by_role("link", name="Clone").click()
    tab.button("Start the job").click()
    expect(tab.heading("No answer yet")).to_be_visible()
    assert tab.job()["id"] != original
    assert repr(tab.job(route="/definition")) == repr(tab.job(original, "/definition"))


def test_the_list_filters_and_a_job_is_paused_resumed_and_cancelled_from_the_keyboard(tab):
    job_id = tab.submit({"name": "night shift", "simulator": "plant", **ONE_VARIABLE}, wait=False)
    tab.submit(SPHERE)
    page = tab.open()
    rows = tab.table("Jobs").locator("tbody tr")
    tab.field("Search").fill("NIGHT")
    expect(rows).to_have_count(1)
    page.get_by_role("link", name="night shift").focus()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(rows).to_contain_text("paused")
    expect(tab.button("Resume")).to_be_focused()  # through the refresh
    page.keyboard.press("Enter")
    expect(rows).to_contain_text("waiting")
    for key in ("Tab", "Enter", "Enter"):
        page.keyboard.press(key)
    expect(rows).to_contain_text("cancelled")
    assert tab.job(job_id)["status"] == "cancelled"
    tab.field("Status").select_option("running")
    expect(tab.heading("No job matches")).to_be_visible()


def test_the_search_is_drawn_on_any_two_variables_at_any_iteration(tab):
    job_id = tab.submit(SPHERE | {"method": "nelder-mead"})
    first, second = tab.job(job_id, "/iterations")["items"][:2]
    page = tab.open(f"jobs/{job_id}")
    expect(tab.table("The search's log (nelder-mead)").locator("tr").last).to_contain_text(
        first["log"]["move"]
    )
    page.get_by_label("Up").select_option("x3")
    drawing = page.get_by_role("img", name="The search on x1 and x3")
    tab.field("Iteration").press("Home")
    expect(page.get_by_text(f"Iteration {first['number']}", exact=True)).to_be_visible()
    expect(drawing.locator(".tried")).to_have_count(4)
    expect(drawing.locator(".earlier")).to_have_count(0)
    page.keyboard.press("ArrowRight")
    tab.field("Zoom").check()
    expect(drawing.locator(".earlier")).to_have_count(4)
    across = drawing.locator(".tried").evaluate_all("dots => dots.map(dot => dot.cx.baseVal.value)")
    wanted = [x["x1"] for x in second["shape"]]

    def shares(numbers):
        return [(number - min(numbers)) / (max(numbers) - min(numbers)) for number in numbers]

    assert shares(across) == pytest.approx(shares(wanted), abs=0.01)


def test_several_jobs_share_a_chart(tab):
    for method in ("spsa", "ccd"):
        tab.submit(SPHERE | {"name": f"by {method}", "method": method})
    page = tab.open()
    tab.field("Compare by spsa").check()
    expect(tab.button("Compare 1")).to_be_disabled()
    tab.field("Compare by ccd").check()
    tab.button("Compare 2").click()
    expect(page.locator(".u-legend")).to_contain_text(re.compile("by spsa.*by ccd"))
    expect_lines(page.locator(".chart"))
    expect(tab.table("Final estimates").locator("tbody tr")).to_have_count(2)


def test_a_waiting_an_all_failed_and_a_missing_job_explain_themselves(tab):
    waiting = tab.submit({"name": "unserved", "simulator": "plant", **ONE_VARIABLE}, wait=False)
    page = tab.open(f"jobs/{waiting}")
    expect(page.get_by_text("The job is waiting for a pull worker")).to_be_visible()
    expect(page.get_by_text("No replication has finished yet.")).to_be_visible()

    failed = tab.submit({"simulator": "broken", **ONE_VARIABLE})
    page.goto(f"{tab.server.url}/#/jobs/{failed}")
    expect(page.get_by_text(re.compile("The job failed: .*the licence server is down"))).to_be_visible()
    expect(tab.table("Failures")).to_contain_text(f"{tab.job()['replications']}RuntimeError: the licence")

    page.get_by_role("link", name="System").click()
    expect(tab.table("Waiting jobs").locator("tr", has_text="unserved")).to_contain_text("surefoot plug")
    expect(tab.table("Simulators").locator("tr", has_text="broken")).to_contain_text("most runs fail")
    expect(tab.table("Workers")).to_contain_text("shop")

    tab.expect_refusal(404)
    page.goto(f"{tab.server.url}/#/jobs/gone")
    expect(page.get_by_text("There is no job 'gone'")).to_be_visible()


def test_an_empty_server_explains_itself_and_the_page_outlives_a_restart(tab, tmp_path):
    tab.expect_refusal("ERR_")
    simulators = tmp_path / "simulators.yaml"
    simulators.write_text("solver: {command: [solver]}\nhook: {url: 'http://127.0.0.1/never-called'}")
    with serving(tmp_path, workers=0, simulators=simulators) as tab.server:
        page = tab.open()
        expect(tab.heading("No jobs yet")).to_be_visible()
        page.get_by_role("link", name="System").click()
        expect(page.get_by_text("No worker is alive")).to_be_visible()
        expect(tab.table("Simulators")).to_contain_text(re.compile("unserved.*surefoot worker"))
    expect(page.get_by_text("The server cannot be reached")).to_be_visible()
    with serving(tmp_path, workers=1, port=tab.server.http.base_url.port, simulators=simulators):
        expect(tab.table("Workers")).to_be_visible()
        expect(tab.table("Simulators").locator("tr", has_text="hook")).to_contain_text("untried")
        expect(page.get_by_text("The server cannot be reached")).to_be_hidden()
        page.close()


def test_names_with_markup_or_formulas_stay_text_and_every_view_fits_a_phone(tab):
    name = f"={MARKUP}" + "x" * 100
    variables = {MARKUP: {"low": -3, "high": 3}, "constructor": {"choices": ["=1+1", "</select><u>u</u>"]}}
    job = {"name": name, "simulator": "<i>marked up</i>", "variables": variables, "budget": 300, "seed": 1}
    job_id = tab.submit(job)
    page = tab.open()
    views = {
        "": name,
        "system": "<i>marked up</i>",
        f"new?clone={job_id}": "Clone a job",
        "new": "Add a variable",
        f"compare?jobs={job_id},{job_id}": name,
        f"jobs/{job_id}": f"ValueError: {MARKUP}",
    }
    for place, text in views.items():
        page.goto(f"{tab.server.url}/#/{place}")
        expect(page.get_by_text(text).locator("visible=true").first).to_be_visible()
        assert page.locator("main :is(img, i, u), main b:text-is('cost')").count() == 0
        tab.expect_fit()
    rows = list(csv.reader(tab.download("Samples (CSV)")[1].splitlines()))
    assert rows[0][3:6] == [MARKUP, "constructor", "<b>cost</b>"]
    assert rows[1][4] == "'=1+1"


def test_the_theme_follows_the_system_until_it_is_chosen(tab):
    page = tab.open(f"jobs/{tab.submit(SPHERE)}")
    body, chart = page.locator("body"), tab.field("The objective against replications").locator("canvas")
    expect_lines(tab.field("The objective against replications"))
    light = chart.evaluate("canvas => canvas.toDataURL()")
    page.emulate_media(color_scheme="dark")
    expect(body).to_have_css("background-color", "rgb(16, 21, 20)")
    page.wait_for_function(
        "([canvas, light]) => canvas.toDataURL() !== light", arg=[chart.element_handle(), light]
    )
    tab.button("Light").click()
    page.reload()
    expect(body).to_have_css("background-color", "rgb(246, 246, 242)")


def test_the_api_reference_lists_every_route_without_a_token_or_the_network(tab):
    page = tab.page
    page.goto(f"{tab.server.url}/docs")
    paths = tab.server.http.get("/openapi.json").json()["paths"]
    routes = sorted(method.upper() + path for path, methods in paths.items() for method in methods)
    expect(page.locator("summary code")).to_have_count(len(routes))
    shown = page.locator("summary:has(code)").evaluate_all(
        "all => all.map(({ children }) => children[0].textContent + children[1].textContent)"
    )
    assert sorted(shown) == routes
    page.get_by_text("Submit Job").click()
    page.get_by_role("link", name="Job", exact=True).click()
    expect(page.locator("#Job").get_by_text("Replications in all. Never exceeded.")).to_be_visible()
