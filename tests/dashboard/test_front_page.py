"""A front in a real browser: on the job's page and in the report."""

from playwright.sync_api import expect

from dashboard.rig import IN_CHROMIUM, SHOP
from surefoot_engine.wording import setting

pytestmark = IN_CHROMIUM
FRONT = SHOP | {"minimize": "cost", "maximize": "service", "front_size": 5, "budget": 200}


def test_a_click_on_a_member_shows_its_settings(tab, tmp_path):
    job = tab.submit(FRONT)
    page, front = tab.open(f"jobs/{job}"), tab.job(job)["result"]["front"]
    plot = page.get_by_role("img", name="The front: service against cost")
    expect(plot.locator(".whisker")).to_have_count(2 * len(front))
    expect(tab.heading(f"Member {[one['knee'] for one in front].index(True) + 1}")).to_be_visible()

    plot.locator(".dot").last.click()
    expect(tab.table("The member's settings")).to_contain_text(f"staff{front[-1]['x']['staff']}")
    expect(page.locator("dl.tiles dt")).to_contain_text(["Mean cost", "Mean service", "Gain in cost"])
    tab.button("Member 1").press("Enter")
    expect(tab.table("The member's settings")).to_contain_text(f"price{setting(front[0]['x']['price'])}")
    tab.expect_fit()

    report = tmp_path / "report.html"
    report.write_bytes(tab.server.http.get(f"/v1/jobs/{job}/report").raise_for_status().content)
    page.set_viewport_size({"width": 1000, "height": 800})
    page.goto(report.as_uri())
    page.locator(".front circle").last.click()
    expect(page.locator("tr:target")).to_contain_text(f"staff = {front[-1]['x']['staff']},")


def test_any_two_of_three_objectives_can_be_drawn_also_without_intervals(tab):
    three = {"measures": {"outlay": "mean(price)"}, "maximize": ["service", "outlay"], "validation": 0}
    page = tab.open(f"jobs/{tab.submit(FRONT | three | {'budget': 60})}")
    tab.field("The objective up").select_option(label="outlay")
    expect(page.get_by_role("img", name="The front: outlay against cost")).to_be_visible()
    tab.field("The objective across").select_option(label="outlay")
    plot = page.get_by_role("img", name="The front: cost against outlay")
    expect(plot.locator(".dot")).to_have_count(5)
    expect(plot.locator(".whisker")).to_have_count(0)
    expect(tab.field("The objective up")).to_have_value("0")
