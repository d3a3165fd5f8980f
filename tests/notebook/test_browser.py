"""The controls, as a reader meets them in JupyterLab."""

import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import nbformat
import numpy as np
import pytest
from jupyter_lab import lab
from nbformat.v4 import new_code_cell
from notebook_checks import ROOT
from playwright.sync_api import expect
from toy_notebooks import write_toy

import rsrmlib as rs

pytestmark = [pytest.mark.browser, pytest.mark.timeout(500)]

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
        addresses = []
        notebook.page.on("request", lambda request: addresses.append(request.url))
        notebook.run_all()
        sliders = {name: notebook.slider(re.compile(f"^{name}$")) for name in ("radius", "M", "N")}
        panel = notebook.panel_of(sliders["radius"])
        charts = panel.locator(".rsrm-chart")
        expect(charts).to_have_count(4, timeout=60_000)
        grids = charts.locator("[shape-rendering]")
        frames = [grid.inner_html() for grid in grids.all()]
        node = panel.locator(".rsrm-charts > svg").element_handle()

        values = set()
        for name, fraction in [("radius", 0.5), ("M", 0.3), ("N", 0.8)]:
            with notebook.picture_changes(panel):
                notebook.drag(sliders[name], fraction, let_go=False)
            notebook.page.mouse.up()
            settings = (float(s.locator(".widget-readout").inner_text()) for s in sliders.values())
            solution = solve_start_page(*settings)
            values.add(risk := f"worst-case risk {solution.value:.4f},".replace(" -", " −"))
            expect(charts.nth(3)).to_contain_text(risk, timeout=60_000)

            tops, heights = bar_tops(charts.nth(2), 1)
            tips = [notebook.hover(panel, *top) for top in tops]
            assert [tip[0] for tip in tips] == ["robust"] * 10
            weights = [float(tip[2].split(": ")[1].replace("−", "-")) for tip in tips]
            assert weights == pytest.approx(np.asarray(solution.weights), abs=1e-3)
            assert heights / heights.sum() == pytest.approx(weights, abs=2e-3)

        assert len(values) == 3
        assert [grid.inner_html() for grid in grids.all()] == frames
        assert node.evaluate("node => node.isConnected")
        expect(panel.get_by_role("alert")).to_have_count(0)
        assert {urlsplit(url.removeprefix("blob:")).hostname for url in addresses} <= {
            "127.0.0.1",
            None,
        }


def test_a_sweep_fills_in_while_a_later_cell_is_running(open_notebook, tmp_path):
    notebook = open_notebook(
        write_toy(tmp_path / "toy.ipynb", SWEEP, "wait_while('hold the cell')")
    )
    page, slider = notebook.page, notebook.slider("level")
    panel = notebook.panel_of(slider)
    cell, sweep = notebook.folder / "hold the cell", notebook.folder / "hold the sweep"
    cell.touch()
    notebook.start_all()
    panel.get_by_text("2 bars from 1").wait_for()

    sweep.touch()
    slider.locator(".noUi-handle").press("ArrowRight")
    panel.get_by_text("1 bars from 2").wait_for()
    notebook.drag(slider, 1)
    sweep.unlink()
    panel.get_by_text("2 bars from 9").wait_for()
    tops, _ = bar_tops(panel.locator(".rsrm-chart"), 0)
    assert [notebook.hover(panel, *top) for top in tops] == [
        ["name: $a$", "y: 9"],
        ["name: <b>茅台", "y: 2"],
    ]
    assert {"$a$", "<b>茅台"} <= set(panel.locator("text").all_text_contents())

    status = "window.jupyterapp.shell.currentWidget.sessionContext.session.kernel.status"
    assert (page.evaluate("window.allRun"), page.evaluate(status)) == (False, "busy")
    cell.unlink()
    notebook.wait_for_all()
    notebook.drag(slider, 0)
    panel.get_by_text("2 bars from 1").wait_for()
    assert page.evaluate(status) == "idle"


@pytest.mark.notebooks
def test_clicking_through_the_questionnaire(open_notebook):
    notebook = open_notebook(next((ROOT / "notebooks").glob("10_*.ipynb")))
    notebook.run_all()
    panel = notebook.panel_of(notebook.page.get_by_role("button", name="Take the gamble"))

    def press(name, question):
        with notebook.picture_changes(panel):
            panel.get_by_role("button", name=name).click()
        expect(panel).to_contain_text(f"Question {question}.")

    expect(panel).to_contain_text("Question 1.", timeout=60_000)
    press("Take the gamble", 2)
    press("Take the sure loss", 3)
    press("Undo", 2)
    press("Take the gamble", 3)
    # Always gambling, and then paying at each check, is bound to be a contradiction.
    for number in range(3, 13):
        press("Take the sure loss" if number % 3 == 0 else "Take the gamble", number + 1)
    expect(panel).to_contain_text("These answers conflict")

    panel.get_by_role("button", name="Save").click()
    expect(panel.get_by_role("status")).to_contain_text("Saved 12 answers")
    saved = rs.load_answers(notebook.folder / "answers.json")
    assert [len(preferred.losses) for preferred, _ in saved] == [2, 2, 1] * 4
    press("Undo", 12)
    press("Load", 13)
    expect(panel.get_by_role("alert")).to_have_count(0)


def test_progress_the_run_button_and_a_message_in_place(open_notebook, tmp_path):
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
    image, run = panel.locator("img"), panel.get_by_role("button", name="Run")
    with notebook.picture_changes(panel):
        notebook.drag(slider, 1)
        hold.touch()
        run.click()
        panel.locator(".progress").wait_for()
        hold.unlink()

    last_good = image.get_attribute("src")
    notebook.drag(slider, 0)
    run.click()
    expect(panel.get_by_role("alert")).to_contain_text("<b>one</b> run is", timeout=60_000)
    expect(image).to_have_attribute("src", last_good)
