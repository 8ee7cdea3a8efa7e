"""The form for a new job, as someone who writes no code uses it."""

import io
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from dashboard.rig import IN_CHROMIUM, ONE_VARIABLE, SHOP
from surefoot_engine.spec.schema import Job
from surefoot_methods.space import Variable

pytestmark = IN_CHROMIUM

SEARCH = {
    "name": "every key",
    "simulator": "plant",
    "constants": {"rate": 120, "site": "007", "wages": [1.5, 2.0], "open": True},
    "variables": {
        "staff": {"type": "int", "size": 2, "low": [0, 1], "high": 30, "start": [4, 6], "step": 1},
        "dose": {"low": 0.1, "high": 9, "log": True, "scale": 0.5, "when": {"mode": ["a, b", "c"]}},
        "mode": {"choices": ["a, b", "c", 2.0], "start": "c", "neighbours": {"c": ["a, b"]}},
        "order": {"type": "permutation", "items": ["cut", "weld"], "start": ["weld", "cut"]},
        "depots": {"type": "subset", "items": [1, 2, 3], "size": [1, 2]},
    },
    "constraints": ["sum(staff) <= 40", "staff[0] * staff[1] >= 12"],
    "measures": {"late": "share(wait > 20)"},
    "maximize": "profit",
    "require": [{"output": "late", "at_most": 0.05, "tolerance": 0.005}],
    "starts": [{"dose": 2.0}],
    "budget": 5000,
    "validation": 100,
    "confidence": 0.9,
    "indifference_zone": 2,
    "common_random_numbers": False,
    "parallelism": 2,
    "time_limit": 600,
    "seed": 2**70 + 1,
    "tags": ["north", "a, b"],
    "priority": 2,
}
PLANT = {"simulator": "plant", **ONE_VARIABLE, "budget": 1000}
OTHERS = [
    PLANT
    | {"goal": "maximize", "method": {"name": "rsm", "preset": "fu-1"}, "earlier_runs": [{"a": 1, "y": 2}]},
    PLANT | {"minimize": ["cost", "risk"], "maximize": "speed", "front_size": 5},
    PLANT | {"targets": [{"output": "wait", "value": 3, "error": 0.5}]},
    PLANT | {"kind": "evaluate", "sweep": {"a": [0.25, 1]}, "precision": {"cost": 5, "wait": "2%"}},
    PLANT | {"kind": "screen", "minimize": "cost"},
    {
        "simulator": {"pull": True, "version": "1.10"},
        "scenarios": [{"a": 1}, {"a": 2}],
        "budget": 99,
        "seed": 1,
    },
]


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


def test_the_form_holds_every_key_of_every_kind_so_a_clone_is_the_same_job(tab):
    assert set(Job.model_fields) - {key for job in (SEARCH, *OTHERS) for key in job} == {"notify"}
    assert set(Variable.model_fields) == {key for one in SEARCH["variables"].values() for key in one}
    page = tab.open()
    for job in (SEARCH, *OTHERS):
        original = tab.submit(job, wait=False)
        page.goto(f"{tab.server.url}/#/new?clone={original}")
        expect(tab.button("Form")).to_have_attribute("aria-pressed", "true")
        assert repr(start(tab)) == repr(tab.job(original, "/definition"))
        for job_id in (original, tab.job()["id"]):
            tab.server.http.post(f"/v1/jobs/{job_id}/pause")


def test_the_only_output_is_maximized_without_its_name(tab):
    page = open_form(tab, Simulator="takings", Variable="price", Low=0, High=10, Goal="maximize")
    tab.fill(Method="nelder-mead")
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
    tab.submit(SHOP | {"name": "last week", "minimize": "cost", "method": "random-search", "budget": 60})
    page = open_form(tab, "Fit to observations", Simulator="shop")
    tab.button("Use the variables of the last job, last week").click()
    expect(tab.field("Choices")).to_have_value("slow, fast")
    content = "Output;Value;Error\r\ncost;140;1\r\nservice;0,8;0,01\r\n".encode("utf-16")
    upload = {"name": "observed.csv", "mimeType": "text/csv", "buffer": content}
    page.get_by_label("Or a file of targets").set_input_files(upload)
    expect(page.get_by_text("2 targets in 3 columns")).to_be_visible()
    assert start(tab)["targets"][1] == {"output": "service", "value": 0.8, "error": 0.01}
    expect(page.locator(".kind .card").first).to_be_visible()


def test_a_workbook_is_uploaded_and_its_sheet_is_asked_for_if_two_would_do(tab):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, staff in (("April", 5), ("May", 7)):
        sheet = book.create_sheet(title)
        for row in (["Plans"], [], ["staff", "price", "mode"], [staff, 1.234, "slow"], [9, 6, "café"]):
            sheet.append(row)
    book.save(content)
    tab.expect_refusal(422)
    page = open_form(tab, "Pick from a list", Simulator="plant")

    def upload(name, buffer):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": buffer}
        page.get_by_label("Or a file of scenarios").set_input_files(file)

    upload("plans.xls", b"\xd0\xcf\x11\xe0 of long ago")
    expect(page.get_by_text(re.compile(r"old Office file.*\.xlsx"))).to_be_visible()
    expect(tab.button("Remove the scenarios")).to_be_focused()
    page.keyboard.press("Enter")
    upload("plans.xlsx", content.getvalue())
    expect(page.get_by_text(re.compile(r"\['April', 'May'\] could each be the table"))).to_be_visible()
    expect(tab.field("Sheet")).to_be_focused()
    page.keyboard.type("may")
    expect(tab.table("Preview of the scenarios")).to_contain_text('71.234"slow"')
    assert start(tab)["scenarios"] == [
        {"staff": 7, "price": 1.234, "mode": "slow"},
        {"staff": 9, "price": 6, "mode": "café"},
    ]
    tab.server.http.post(f"/v1/jobs/{tab.job()['id']}/pause")


def test_a_fault_quotes_an_expression_with_its_backticks_and_each_row_has_a_name(tab):
    tab.expect_refusal(422)
    page = open_form(tab, Simulator="plant", Variable="night staff", Low=0, High=1)
    expect(page.get_by_role("group", name="variable 1").get_by_label("Low")).to_have_value("0")
    tab.fill({"Constraints, one a line": "`night staff` <= <= 1"})
    tab.button("Start the job").click()
    expect(page.locator(".error")).to_contain_text("`night staff` <= <= 1")


def test_a_sweep_is_measured_and_a_front_asked_for(tab):
    page = open_form(tab, "Measure scenarios", Simulator="takings")
    tab.button("Add a variable to sweep").click()
    tab.fill({"Swept variable": "price", "Its values": "2, 7"})
    tab.button("Add a precision").click()
    tab.fill({"Output to be precise": "profit", "To within": "1%"})
    start(tab)
    expect(page.locator(".kind .card").first).to_be_visible()
    assert [row["x"] for row in tab.job()["result"]["table"]] == [{"price": 2}, {"price": 7}]
    assert len(tab.download("Table (CSV)")[1].splitlines()) == 3

    open_form(tab, "Trade off objectives", Simulator="plant", Variable="a", Low=0, High=1, Output="speed")
    tab.button("Start the job").click()
    expect(page.get_by_text("a trade-off needs two to four")).to_be_visible()
    tab.field("Output").first.fill("cost")
    tab.fill(Goal="maximize")
    assert start(tab).items() >= {"minimize": "cost", "maximize": "speed"}.items()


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
