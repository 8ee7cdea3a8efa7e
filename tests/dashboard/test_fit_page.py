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
    expect(page.locator("dl.tiles dt").first).to_have_text("Misfit")
    expect(page.locator(".kind g.point")).to_have_count(2)
    tab.expect_fit()


def test_each_entry_of_a_fitted_list_shows_its_value(tab):
    targets = [{"output": f"service[{shift}]", "value": 1, "error": 0.05} for shift in range(8)]
    variables = {"staff": {"low": 1, "high": 12, "size": 8}}
    job = {"simulator": "roster", "variables": variables, "targets": targets, "budget": 300, "seed": 1}
    tab.open(f"jobs/{tab.submit(job)}")
    cells = tab.table("Parameters").locator("[data-title=Fitted]")
    expect(cells).to_have_count(8)
    assert [round(float(text)) for text in cells.all_inner_texts()] == [4, 6, 8, 9, 7, 5, 4, 3]


def test_no_plot_shows_a_miss_by_many_errors_as_lying_on_the_line(tab):
    targets = [
        {"output": "cost", "value": 150, "error": 1},
        {"output": "service", "value": 0.9, "error": 0.001},
    ]
    scenarios = [{"staff": staff, "price": 6, "mode": "fast"} for staff in (10, 12)]
    job = {"simulator": "shop", "scenarios": scenarios, "targets": targets, "budget": 40, "seed": 1}
    page = tab.open(f"jobs/{tab.submit(job)}")
    expect(tab.table("Targets").locator("tr").last.locator(".toned.bad")).to_be_visible()
    expect(page.locator(".kind g.point")).to_have_count(0)
    assert tab.job()["result"]["fit"]["reaches_targets"] is False
    expect(page.locator("dl.tiles .bad")).to_contain_text("Chance of so poor a fit")
    page.goto(f"{tab.server.url}/#/?search={tab.job()['id']}")
    expect(tab.table("Jobs")).to_contain_text("does not reach its targets")
