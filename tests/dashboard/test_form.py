"""The form for a new job, as someone who writes no code uses it."""

import re

import pytest
from playwright.sync_api import expect

from dashboard.rig import IN_CHROMIUM, SHOP

pytestmark = IN_CHROMIUM


def start(tab):
    """The definition of the job that the form sends."""
    tab.button("Start the job").click()
    tab.page.wait_for_url(re.compile("#/jobs/"))
    return tab.job(route="/definition")


def open_form(tab, task=None, **fields):
    page = tab.open("new")
    if task:
        page.get_by_text(task).click()
    tab.fill({"Budget, in replications": 300, "Seed": 1, **fields})
    return page


def test_the_only_output_is_maximized_without_its_name(tab):
    page = open_form(tab, Simulator="takings", Variable="price", Low=0, High=10, Goal="maximize")
    start(tab)
    expect(page.get_by_text("expect a mean profit of")).to_be_visible()
    assert tab.job()["best"]["price"] == pytest.approx(7, abs=1)


def test_choices_stay_as_they_were_typed(tab):
    page = open_form(tab, Simulator="plant", Variable="code", Type="categorical")
    expect(page.get_by_text(re.compile("This simulator is unserved.*surefoot plug"))).to_be_visible()
    tab.fill(Choices="007, 1.10, 12", Start="12")
    expect(tab.field("Choices")).to_have_accessible_description(re.compile("as text"))
    tab.button("Add a variable").click()
    tab.fill(Variable="size", Type="categorical", Choices='10, 2.5, 1.0, true, "7", big')
    variables = start(tab)["variables"]
    assert repr(variables["code"]["choices"]) == "['007', '1.10', '12']"
    assert repr(variables["size"]["choices"]) == "[10, 2.5, 1.0, True, '7', 'big']"


def test_pasted_scenarios_are_previewed_as_the_server_reads_them_and_then_compared(tab):
    tab.expect_refusal(422)
    page = open_form(tab, "Pick from a list", Simulator="shop", Output="cost")
    tab.button("Start the job").click()
    expect(tab.field("Scenarios")).to_have_accessible_description(re.compile("there are none yet"))
    tab.fill(Scenarios="staff\tprice\tmode\n5\t3,5\tslow\nfew\t6\tfast\n9\t6\tfast")
    expect(page.get_by_text(re.compile("Line 3: staff is 'few'"))).to_be_visible()
    tab.fill(Scenarios="staff\tprice\tmode\n5\t3,5\tslow\n4\t6\tfast")
    expect(tab.table("Preview of the scenarios")).to_contain_text('53.5"slow"46.0"fast"')
    tab.expect_fit()
    start(tab)
    expect(tab.table("Settings")).to_contain_text("modefast")


def test_uploaded_targets_are_fitted_with_the_variables_of_the_last_job(tab):
    tab.submit(SHOP | {"name": "last week", "minimize": "cost", "budget": 40})
    page = open_form(tab, "Fit to observations", Simulator="shop")
    tab.button("Use the variables of the last job, last week").click()
    expect(tab.field("Choices")).to_have_value("slow, fast")
    content = "Output;Value;Error\r\ncost;140;1\r\nservice;0,8;0,01\r\n".encode("utf-16")
    upload = {"name": "observed.csv", "mimeType": "text/csv", "buffer": content}
    page.get_by_label("Or a file of targets").set_input_files(upload)
    expect(page.get_by_text("2 targets in 3 columns")).to_be_visible()
    assert start(tab)["targets"][1] == {"output": "service", "value": 0.8, "error": 0.01}
    expect(page.locator(".kind .card").first).to_be_visible()


def test_a_fault_in_a_folded_part_unfolds_it(tab):
    tab.expect_refusal(422)
    page = open_form(tab, Simulator="plant", Variable="a", Low=0, High=1)
    page.get_by_text("Running", exact=True).click()
    tab.fill(Notify="not an address")
    page.get_by_text("Running").first.click()
    expect(tab.field("Notify")).to_be_hidden()
    tab.button("Start the job").click()
    expect(tab.field("Notify")).to_be_focused()
    page.keyboard.type("x")
    expect(page.locator(".error")).to_have_count(0)


def test_a_half_filled_form_is_as_it_was_after_back_and_after_a_reload(tab):
    page = open_form(tab, "Pick from a list", Simulator="plant", Name="half", Scenarios="a\n1\n2")
    tab.button("Add a requirement").click()
    tab.fill(Limit="0.5")
    page.get_by_role("link", name="System").click()
    expect(tab.heading("System")).to_be_visible()
    for come_back in (page.go_back, page.reload):
        come_back()
        expect(tab.field("Name")).to_have_value("half")
        expect(tab.field("Limit")).to_have_value("0.5")
        expect(tab.table("Preview of the scenarios")).to_be_visible()
    tab.button("Remove").first.click()
    assert start(tab)["simulator"] == "plant"
    page.go_back()
    expect(tab.field("Name")).to_have_value("half")
    page.get_by_role("link", name="Jobs").click()
    page.get_by_role("link", name="New job").click()
    expect(tab.field("Name")).to_have_value("")


def test_a_double_click_and_a_lost_reply_start_one_job(tab):
    def named(name):
        return tab.server.http.get("/v1/jobs", params={"q": name}).json()["items"]

    page = open_form(tab, Simulator="plant", Name="clicked twice", Variable="a", Low=0, High=1)
    tab.button("Start the job").dblclick()
    expect(tab.heading("clicked twice")).to_be_visible()
    assert len(named("clicked twice")) == 1

    tab.expect_refusal("ERR_")
    open_form(tab, Simulator="plant", Name="reply lost", Variable="a", Low=0, High=1)
    page.route(re.compile(r"/v1/jobs\?project"), lambda route: (route.fetch(), route.abort()), times=1)
    tab.button("Start the job").click()
    expect(page.get_by_text("it will not be started twice")).to_be_visible()
    page.reload()
    start(tab)
    assert [job["id"] for job in named("reply lost")] == [tab.job()["id"]]
