from playwright.sync_api import expect

from dashboard.rig import IN_CHROMIUM, SHOP

pytestmark = IN_CHROMIUM


def test_a_calibration_shows_its_fit_its_parameters_and_each_target(tab):
    targets = [
        {"output": "cost", "value": 100, "error": 5},
        {"output": "service", "value": 0.8, "error": 0.05},
    ]
    keys = {key: value for key, value in SHOP.items() if key not in ("minimize", "maximize")}
    job = tab.submit(keys | {"targets": targets, "budget": 400})
    page = tab.open(f"jobs/{job}")
    expect(tab.table("Targets").locator("tbody tr")).to_have_count(2)
    fit = tab.job(job)["result"]["fit"]
    expect(tab.table("Parameters").locator("tbody tr")).to_have_count(len(fit["parameters"]))
    expect(page.locator("dl.tiles")).to_contain_text(f"Degrees of freedom{fit['degrees_of_freedom']}")
    expect(page.locator(".kind g.point")).to_have_count(2)
    tab.expect_fit()
