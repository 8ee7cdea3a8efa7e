import csv
import io
import re

import yaml
from playwright.sync_api import expect

from dashboard.rig import IN_CHROMIUM, MARKUP, SHOP

pytestmark = IN_CHROMIUM
EVALUATE = SHOP | {"kind": "evaluate", "budget": 120}


def test_a_sweep_of_one_variable_is_a_curve_with_a_band_over_its_table(tab):
    job = tab.submit(
        EVALUATE | {"sweep": {"staff": [10, 5, 20]}, "require": {"output": "service", "at_least": 0.7}}
    )
    page = tab.open(f"jobs/{job}")
    expect(page.get_by_role("img", name="service against staff").locator("polygon.band")).to_be_visible()
    expect(tab.table("Scenarios").locator(".badge")).to_have_text(["met", "not met", "met"])
    page.get_by_label("Output", exact=True).select_option("cost")
    expect(page.get_by_role("img", name="cost against staff").locator("circle")).to_have_count(3)
    gap = tab.job(job)["result"]["table"][2]["differences"]["cost"]["mean"]
    expect(tab.table("Scenarios").locator("tbody tr").last).to_contain_text("staff\u00a0=\u00a020")
    expect(tab.table("Scenarios").locator("tbody tr").last).to_contain_text(str(int(gap)))
    tab.expect_fit()
    rows = list(csv.DictReader(io.StringIO(tab.server.http.get(f"/v1/jobs/{job}/table.csv").text)))
    assert float(rows[2]["cost_difference"]) == gap
    assert tab.server.http.get(f"/v1/jobs/{job}/next-job.yaml").status_code == 409


def test_a_sweep_of_two_is_a_heat_map_and_the_start_alone_a_list_of_outputs(tab):
    sweep = {"staff": [5, 10, 20], "mode": ["slow", "fast"]}
    page = tab.open(f"jobs/{tab.submit(EVALUATE | {'sweep': sweep, 'precision': {'cost': 0.1}})}")
    cells = page.get_by_role("img", name="cost against staff and mode").locator("rect")
    expect(cells).to_have_count(6)
    expect(cells.nth(4)).to_have_attribute("fill-opacity", "0.500")  # the most staff, in the slow mode
    expect(tab.table("Scenarios")).to_contain_text("needs about")
    tab.button("Extend").click()
    advised = re.search(r"a budget of ([\d,]+)", " ".join(tab.job()["result"]["warnings"]))[1]
    expect(tab.field("New total of replications")).to_have_value(advised.replace(",", ""))
    tab.button("Back").click()
    tab.expect_fit()
    page.goto(f"{tab.server.url}/#/jobs/{tab.submit(EVALUATE)}")
    expect(tab.table("Outputs").locator("tbody tr")).to_have_count(2)


def test_a_screening_shows_the_shares_and_offers_the_next_job(tab):
    variables = SHOP["variables"] | {MARKUP: {"low": 0, "high": 1}}
    constants = {"rate": 2.0}
    job = tab.submit(
        SHOP | {"kind": "screen", "variables": variables, "constants": constants, "minimize": "cost"}
    )
    tab.open(f"jobs/{job}")
    effects = tab.job(job)["result"]["effects"]
    rows = tab.table("Shares").locator("tbody tr")
    expect(rows.first).to_contain_text(f"{effects[0]['variable']}{effects[0]['share']:.0%}")
    expect(rows.last).to_contain_text([f"{MARKUP}0%"])
    tab.expect_fit()
    offered = yaml.safe_load(tab.server.http.get(f"/v1/jobs/{job}/next-job.yaml").text)
    assert (offered["simulator"], offered["constants"][MARKUP]) == ("shop", 0.5)
    tab.button("Search what matters").click()
    tab.button("Start the job").click()
    expect(tab.heading("Best settings")).to_be_visible()
    assert set(tab.job()["result"]["best"]) == set(offered["variables"])
    assert repr(tab.job(route="/definition")["constants"]["rate"]) == "2.0"
