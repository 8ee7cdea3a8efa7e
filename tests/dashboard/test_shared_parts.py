"""The parts that every view is made of, called in the browser."""

import random

from dashboard.rig import IN_CHROMIUM
from surefoot_engine.wording import brief, figure, setting

pytestmark = IN_CHROMIUM


def call(tab, module, script, given=None):
    """`script` is a function of the module and of what is given."""
    tab.page.goto(f"{tab.server.url}/docs")
    return tab.page.evaluate(
        f"async given => ({script})(await import('./static/js/{module}.js'), given)", given
    )


def test_the_page_writes_every_number_as_the_servers_sentences_do(tab):
    rng = random.Random(1)

    def drawn():
        return float(f"{rng.uniform(1, 10):.{rng.choice([0, 2, 3, 15])}f}e{rng.randint(-6, 13)}")

    cases = [(rng.choice([-1, 1]) * drawn(), rng.choice([0, drawn(), drawn() / 1e4])) for _ in range(2000)]
    cases += [(0.0, 1), (-0.001, 1), (1.2345678e-9, 0), (1.2345678e-9, 3e-11), (2.5e17, 0), (2.5e17, 4e15)]
    script = "(f, cases) => cases.map(([n, width]) => [f.figure(n, width), f.brief(n, 3), f.setting(n)])"
    wanted = [[figure(number, width), brief(number, 3), setting(number)] for number, width in cases]
    assert call(tab, "format", script, cases) == wanted


def test_points_of_many_variables_show_what_tells_them_apart(tab):
    first = {f"x{i}": 1.5 for i in range(9)} | {"staff": [3, 4, 5], "order": ["cut", "weld"]}
    others = [{"x8": 1.500002}, {"staff": [3, 9, 5]}, {"order": ["weld", "cut"]}]
    script = """({ settingsCells }, points) =>
        points.map(settingsCells(points)).map(cell => cell.firstChild.firstChild.data.replaceAll("\u00a0", " "))"""
    texts = call(tab, "settings", script, [first, *(first | other for other in others)])
    assert texts[1:] == ["x8 = 1.500002", "staff[1] = 9", "order = [weld, cut]"]
    assert texts[0].endswith("x8 = 1.5, staff[1] = 4, order = [cut, weld]")


def test_error_bars_lie_where_their_intervals_do(tab):
    script = """({ errorBarPlot }) => {
        const points = [{ x: 0, y: 0 }, { x: 8, y: { mean: 2, low: 1, high: 4 } }];
        const plot = document.body.appendChild(errorBarPlot({ label: "A plot", width: 400, points }));
        const [zero, two] = [...plot.querySelectorAll(".dot")].map(dot => dot.cy.baseVal.value);
        const bars = [...plot.querySelectorAll(".whisker")].map(bar => bar.getBBox());
        return bars.map(({ y, height }) => [y + height, y].map(at => Math.round(20 * (at - zero) / (two - zero))));
    }"""
    assert call(tab, "intervals", script) == [[10, 40]]


def test_any_choices_and_constants_are_read_back_from_the_way_that_the_form_spells_them(tab):
    rng = random.Random(2)
    bits = ["a", "0", "7", ".", "-", "e", " ", ",", ";", ":", "=", '"', "\\", "[", "{", "é", "true", "\n"]

    def value():
        text = "".join(rng.choices(bits, k=rng.randint(0, 4)))
        return rng.choice([text, text, text, rng.randint(-9, 99), rng.randint(1, 999) / 8 + 0.01, True, None])

    lists = [[value() for _ in range(rng.randint(1, 4))] for _ in range(1000)]
    script = """({ CHOICES, CHOICES_BY_NAME, VALUE }, lists) => {
        const again = ({ parse, spell }, value) => parse(spell(value).trim());
        return lists.map(list => [
            again(CHOICES, list), again(VALUE, list[0]), again(VALUE, list), again(CHOICES_BY_NAME, { "a:b": list }),
        ]);
    }"""
    assert call(tab, "new/spelling", script, lists) == [[one, one[0], one, {"a:b": one}] for one in lists]
    assert call(tab, "new/spelling", "({ CHOICES }, text) => CHOICES.parse(text)", '5", 6"') == ['5"', '6"']
