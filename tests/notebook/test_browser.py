"""The controls, as a reader meets them in JupyterLab."""

import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import nbformat
import numpy as np
import pytest
from nbconvert import HTMLExporter
from nbformat.v4 import new_code_cell
from playwright.sync_api import expect

import rsrmlib as rs
from tests.support.jupyter_lab import lab
from tests.support.notebook_checks import ROOT, blemishes, read
from tests.support.toy_notebooks import PANEL, write_toy

pytestmark = [pytest.mark.browser, pytest.mark.timeout(900)]
expect.set_options(timeout=60_000)

# The runs wait for the test, so that it sees each bar without racing it.
STUDY = """
import pathlib, time
from rsrmlib import notebook as nb
from rsrmlib.parallel import repeat

def wait_for_test(rng):
    for _ in range(1200):
        if not pathlib.Path("hold").exists():
            break
        time.sleep(0.05)
    return rng.random()

def study(runs=2):
    if runs == 1:
        raise ValueError("<b>one</b> run is too few")
    fig, ax = nb.figure()
    ax.plot(repeat(wait_for_test, runs, seed=seed))
    return fig, None

nb.explore(study, manual=True, runs=nb.slider(1, 9))
"""

SWEEP = """
import pathlib, time, warnings
import pandas as pd
from rsrmlib import notebook as nb

warnings.filterwarnings("ignore", "The saved figure shows boxes")  # Without a Chinese font.

def wait_while(name):
    for _ in range(2400):
        if not pathlib.Path(name).exists():
            break
        time.sleep(0.05)

def sweep(level=1):
    time.sleep(0.1)
    yield pd.DataFrame({"y": [level]}, ["$a$"])
    wait_while("hold the sweep")
    yield pd.DataFrame({"y": [level, 2]}, ["$a$", "<b>茅台"])

def draw(table, level):
    chart = nb.Chart("name", "y", f"{len(table)} bars from {level}", ylim=(0, 10))
    chart.bars(table.index, table["y"])
    return chart

nb.live(sweep, draw, level=nb.slider(1, 9))
"""

# Its title is what the function was called with.
ECHO = """
import pandas as pd
from rsrmlib import notebook as nb

calls = []

def echo(fee=0.0002, limit=0.25, N=30, K=50, rule="mean", short=False):
    calls.append(None)
    title = f"{fee} {limit} {N} {K} {rule} {short}"
    return {"table": pd.DataFrame(), "title": f"{title}\\ncall {len(calls)}"}

nb.live(
    echo,
    lambda result: nb.Chart(title=result["title"]),
    fee=nb.slider(0.0, 0.01, 0.0005),
    limit=nb.slider(0.0, 2.0, 0.02),
    N=nb.slider(1, 1000, log=True),
    K=nb.choice([10, 50, 400]),
    rule=nb.choice(["mean", "flattest"]),
    short=nb.choice([False, True]),
)
"""

# anywidget waits 2 s for a script.
SLOW_SCRIPT = """
from rsrmlib.notebook._view import View
View._esm = "await new Promise(done => setTimeout(done, 3000));" + View._esm
"""


def bar_tops(chart, mark):
    """Return the middle of the top, and the height, of each bar that a mark has drawn."""
    outline = chart.locator("svg > path").nth(mark).get_attribute("d")
    corners = np.array(re.findall(r"[-\d.]+", outline), dtype=float).reshape(-1, 4, 2)
    return corners[:, 1:3].mean(axis=1), corners[:, 0, 1] - corners[:, 1, 1]


def solve_start_page(radius, M, N):
    observed, grid = np.random.default_rng(0).uniform(size=int(N)), np.linspace(0.05, 0.95, 10)
    ball = rs.KantorovichBall.from_samples(
        lambda s: rs.WangPH(s).step(int(M)), observed, radius, grid
    )
    return rs.minimize(ball, rs.market(100, seed=0))


@pytest.mark.notebooks
def test_the_start_page_of_a_wheel_shows_what_minimize_gives_offline(browser, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True, timeout=200)
    site = tmp_path / "site"
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    start = nbformat.read(site / "rsrmlib" / "_notebooks" / "00_start.ipynb", 4)
    start.cells.append(new_code_cell(f"assert nb.__file__.startswith({str(site)!r})"))
    nbformat.write(start, tmp_path / "start.ipynb")

    with lab(browser, tmp_path, PYTHONPATH=str(site)) as open_copy:
        notebook = open_copy(tmp_path / "start.ipynb")
        notebook.page.set_viewport_size({"width": 1366, "height": 640})  # A laptop's browser.
        addresses = []
        notebook.page.on("request", lambda request: addresses.append(request.url))
        notebook.run_all()
        sliders = {name: notebook.slider(re.compile(f"^{name}$")) for name in ("radius", "M", "N")}
        panel = notebook.panel_of(sliders["radius"])
        charts = panel.locator(".rsrm-chart")
        expect(charts).to_have_count(4)
        for _ in range(2):
            expect(sliders["radius"]).to_be_in_viewport(ratio=0.9)
            expect(panel.locator(".rsrm-charts > svg")).to_be_in_viewport(ratio=0.999)
            notebook.run_all()
        node = panel.locator(".rsrm-charts > svg").element_handle()

        values = set()
        for name, fraction in [("radius", 0.5), ("M", 0.3), ("N", 0.8), ("N", None)]:
            with notebook.picture_changes(panel):
                if fraction is None:
                    notebook.type(sliders[name], "3")
                else:
                    notebook.drag(sliders[name], fraction, let_go=False)
            notebook.page.mouse.up()
            settings = [float(s.get_by_role("textbox").input_value()) for s in sliders.values()]
            solution = solve_start_page(*settings)
            values.add(risk := f"worst-case risk {solution.value:.4f},".replace(" -", " −"))
            expect(charts.nth(3)).to_contain_text(risk)

            tops, heights = bar_tops(charts.nth(2), 1)
            tips = [notebook.hover(panel, *top) for top in tops]
            assert [tip[0] for tip in tips] == ["robust"] * 10
            weights = [float(tip[2].split(": ")[1].replace("−", "-")) for tip in tips]
            assert weights == pytest.approx(np.asarray(solution.weights), abs=1e-3)
            assert heights / heights.sum() == pytest.approx(weights, abs=2e-3)

        assert (len(values), settings[2]) == (4, 3)
        assert node.evaluate("node => node.isConnected")
        expect(panel.get_by_role("alert")).to_have_count(0)
        assert {urlsplit(url.removeprefix("blob:")).hostname for url in addresses} <= {
            "127.0.0.1",
            None,
        }


@pytest.mark.notebooks
@pytest.mark.parametrize(("number", "slowdown"), [("02", 10), ("03", 1)])
def test_every_panel_draws_and_follows_a_drag(open_notebook, number, slowdown):
    (source,) = (ROOT / "notebooks").glob(f"{number}_*.ipynb")
    places = [i for i, cell in enumerate(read(source).cells) if "nb.live(" in cell.source]
    notebook = open_notebook(source)
    browser = notebook.page.context.new_cdp_session(notebook.page)
    browser.send("Emulation.setCPUThrottlingRate", {"rate": slowdown})
    notebook.start_all()
    notebook.wait_for_all(600)
    browser.send("Emulation.setCPUThrottlingRate", {"rate": 1})
    assert len(places) > 3
    for place in places:
        panel = notebook.cell(place).locator(".rsrm-panel")
        expect(panel.locator(".rsrm-chart").first).to_be_visible()
        with notebook.picture_changes(panel):
            slider = panel.locator(".rsrm-slider").first
            # Down where there is room: in 02, more contracts than steps rightly change nothing.
            early = slider.get_by_role("slider").evaluate("input => input.value < 0.2 * input.max")
            notebook.drag(slider, 0.6 if early else 0.05)
            for button in panel.get_by_role("button").all():
                button.click()
        expect(panel.locator("[aria-busy=false]")).to_have_count(1)
        expect(panel.locator("[role=status]:visible, [role=alert]:visible")).to_have_count(0)


def test_the_values_on_screen_are_those_used_also_after_a_slow_start(open_notebook, tmp_path):
    notebook = open_notebook(write_toy(tmp_path / "toy.ipynb", SLOW_SCRIPT, ECHO))
    notebook.run_all()
    panel = notebook.page.locator(".rsrm-panel")

    def check(title):
        expect(panel.get_by_text(title, exact=True)).to_be_visible()
        shown = [box.input_value() for box in panel.get_by_role("textbox").all()]
        assert shown == title.split()[:4]

    check("0.0002 0.25 30 50 mean False")
    # The last column says whether the value in use is not the one that was typed.
    for label, typed, title, differs in [
        ("N", "3", "0.0002 0.25 3 50", False),
        ("N", "36.7", "0.0002 0.25 37 50", True),
        ("N", "many", "0.0002 0.25 37 50", True),
        ("N", "", "0.0002 0.25 37 50", True),
        ("N", "1,000", "0.0002 0.25 1000 50", False),
        ("N", "1e9", "0.0002 0.25 1000 50", True),
        ("K", "300", "0.0002 0.25 1000 400", True),
        ("limit", "0,3", "0.0002 0.3 1000 400", False),
        ("limit", "1,500", "0.0002 0.3 1000 400", True),
        ("limit", "25 %", "0.0002 0.25 1000 400", False),
        ("fee", "0.123%", "0.00123 0.25 1000 400", False),
    ]:
        notebook.type(notebook.slider(re.compile(f"^{label}$")), typed)
        check(f"{title} mean False")
        expect(panel.get_by_role("note").filter(has_text=f"“{typed}”")).to_have_count(int(differs))
    panel.get_by_role("slider", name="limit").press("ArrowUp")
    check("0.00123 0.26 1000 400 mean False")
    panel.get_by_role("combobox").select_option("flattest")
    check("0.00123 0.26 1000 400 flattest False")
    panel.get_by_role("checkbox").check()
    check("0.00123 0.26 1000 400 flattest True")
    expect(panel).to_contain_text("call 11")  # One for the defaults, and one for each change.


def test_a_drag_waits_for_a_cell_and_a_sweep_fills_in(open_notebook, tmp_path):
    source = write_toy(tmp_path / "toy.ipynb", SWEEP, "wait_while('hold the cell')", "1", "2")
    notebook = open_notebook(source)
    slider = notebook.slider("level")
    panel = notebook.panel_of(slider)
    cell, sweep = notebook.folder / "hold the cell", notebook.folder / "hold the sweep"
    cell.touch()
    notebook.start_all()
    panel.get_by_text("2 bars from 1").wait_for()

    sweep.touch()
    for fraction in [0.9, 0.1] * 6 + [0.125]:
        notebook.drag(slider, fraction)
    expect(panel.get_by_role("status")).to_contain_text("Waiting for the kernel")
    cell.unlink()
    notebook.wait_for_all()
    panel.get_by_text("1 bars from 2").wait_for()
    notebook.drag(slider, 1)
    sweep.unlink()
    panel.get_by_text("2 bars from 9").wait_for()
    expect(panel.get_by_role("status")).to_have_count(0)
    tops, _ = bar_tops(panel.locator(".rsrm-chart"), 0)
    assert [notebook.hover(panel, *top) for top in tops] == [
        ["name: $a$", "y: 9"],
        ["name: <b>茅台", "y: 2"],
    ]
    assert {"$a$", "<b>茅台"} <= set(panel.locator("text").all_text_contents())


def test_a_run_panel_says_which_values_its_picture_is_for(open_notebook, tmp_path):
    notebook = open_notebook(write_toy(tmp_path / "toy.ipynb", STUDY))
    page, hold = notebook.page, notebook.folder / "hold"

    hold.touch()
    notebook.start_all()
    bar = page.locator(".jp-OutputArea").get_by_text("0/2")
    bar.wait_for()
    hold.unlink()
    bar.wait_for(state="detached")

    slider = notebook.slider("runs")
    panel = notebook.panel_of(slider)
    note, run = panel.get_by_role("status"), panel.get_by_role("button", name="Run")
    notebook.drag(slider, 1)
    expect(note).to_have_text("This picture is for runs = 2. Press Run.")
    notebook.type(slider, "2")
    expect(note).to_have_count(0)

    notebook.drag(slider, 1)
    hold.touch()
    run.click()
    expect(note).to_have_text("Computing…")
    expect(panel.get_by_role("progressbar")).to_be_visible()
    notebook.kernel("session.kernel.interrupt()")
    expect(panel.get_by_role("alert")).to_contain_text("KeyboardInterrupt")
    expect(note).to_have_text("This picture is for runs = 2. Press Run.")
    hold.unlink()
    with notebook.picture_changes(panel):
        run.click()
    expect(note.or_(panel.get_by_role("alert"))).to_have_count(0)

    notebook.drag(slider, 0)
    run.click()
    expect(panel.get_by_role("alert")).to_contain_text("<b>one</b> run is")
    expect(note).to_have_text("This picture is for runs = 9. Press Run.")
    expect(panel.get_by_role("alert")).to_contain_text("In study, line 14: raise ValueError(")
    expect(panel.locator("details pre")).to_be_hidden()
    panel.get_by_text("Traceback", exact=True).click()
    expect(panel.locator("details pre")).to_be_visible()
    expect(panel.locator("details pre")).to_contain_text("line 14, in study")


def test_a_stopped_kernel_and_the_second_visit(open_notebook, tmp_path):
    notebook = open_notebook(write_toy(tmp_path / "toy.ipynb", ECHO, PANEL))
    page, fee = notebook.page, notebook.slider("fee")
    notebook.run_all()
    expect(page.locator(".rsrm-panel")).to_have_count(2)
    notebook.kernel("restartKernel()")
    expect(page.get_by_text("The kernel has stopped")).to_have_count(2)
    expect(fee.get_by_role("slider")).to_be_disabled()

    notebook.wait_for_kernel()
    notebook.run_all()
    page.evaluate("window.jupyterapp.shell.currentWidget.context.save()")
    notebook.kernel("shutdown()")
    notebook.drag(fee, 1)
    expect(notebook.panel_of(fee).get_by_role("status")).to_contain_text("run the notebook again")
    saved = shutil.copy(notebook.folder / "toy.ipynb", tmp_path / "saved.ipynb")
    page.close()
    assert blemishes(read(saved)) == []
    assert HTMLExporter().from_filename(saved)[0].count('src="data:image/png') == 2

    again = open_notebook(saved)
    expect(again.page.locator(".jp-OutputArea img")).to_have_count(2)
    expect(again.page.get_by_text("displaying widget")).to_have_count(0)
    again.run_all()
    again.type(again.slider("fee"), "0.004")
    expect(again.page.get_by_text("0.004 0.25 30 50 mean False")).to_be_visible()


def test_charts_stack_in_a_narrow_window_and_keep_their_type(open_notebook, tmp_path):
    three = ECHO.replace('nb.Chart(title=result["title"])', '[nb.Chart(title="T")] * 3')
    notebook = open_notebook(write_toy(tmp_path / "toy.ipynb", three))
    notebook.run_all()
    # One script waits and measures, since a redraw between the two would replace the titles.
    title_boxes = """rows => { const svg = document.querySelector(".rsrm-charts > svg");
        return Math.round(svg?.viewBox.baseVal.height / 300) === rows
            && svg.viewBox.baseVal.width === svg.clientWidth
            && [...svg.querySelectorAll("text")].filter(text => text.textContent === "T")
                .map(title => title.getBoundingClientRect().toJSON()); }"""
    heights = []
    for width, rows in [(1500, 1), (800, 3), (1500, 1)]:
        notebook.page.set_viewport_size({"width": width, "height": 768})
        boxes = notebook.page.wait_for_function(title_boxes, arg=rows).json_value()
        assert len(boxes) == 3
        assert len({round(box["y"]) for box in boxes}) == rows
        heights.append(boxes[0]["height"])
    assert heights == pytest.approx([heights[0]] * 3)
