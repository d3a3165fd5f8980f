"""``rsrm reproduce`` and ``rsrm lab``, on toy notebooks."""

import hashlib
import json
import os
import secrets
import signal
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from jupyter_client import BlockingKernelClient

from rsrmlib.cli import _lab, _reproduce, main
from tests.support.jupyter_lab import free_port
from tests.support.notebook_checks import blemishes, links, read
from tests.support.processes import STUDY, Run, wait_for
from tests.support.toy_notebooks import PANEL, write_toy

SAVE = "import pathlib\npathlib.Path(out_dir, 'numbers.csv').write_text(str(radius));"


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def awaiting(name):
    """Return a cell that waits for the file `name`, until the notebook's time limit."""
    return f"import os, time\nwhile not os.path.exists({name!r}): time.sleep(0.05)"


def record():
    return json.loads(Path("figures/record.json").read_bytes())["notebooks"]


@pytest.mark.slow
def test_reproduce_writes_figures_notebooks_and_a_merged_record(toys):
    write_toy(toys / "00_start.ipynb", PANEL)
    write_toy(toys / "01_a.ipynb", PANEL)
    write_toy(toys / "02_b.ipynb", "print(K)", parameters="K = 1\nscheduler = None")
    write_toy(toys / "09_c.ipynb", "print(seed)")
    sources = contents(toys)

    address = "tcp://127.0.0.1:8786"
    assert main(["reproduce", "-p", "radius", "0.25", "--pdf", "--scheduler", address]) == 0
    assert sorted(path.as_posix() for path in contents(".")) == [
        "figures/fig01_line.csv",
        "figures/fig01_line.pdf",
        "figures/fig01_line.png",
        "figures/notebooks/01_a.ipynb",
        "figures/notebooks/02_b.ipynb",
        "figures/record.json",
    ]
    assert Path("figures/fig01_line.csv").read_text() == "x,y\n0,0.0\n1,0.25\n"
    executed = read("figures/notebooks/01_a.ipynb")
    assert blemishes(executed) == []
    assert executed.cells[2].source == "radius = 0.25"
    assert set(executed.cells[3].outputs[0].data) == {"image/png", "text/plain"}

    assert main(["reproduce", "9", "-p", "seed", "3"]) == 0
    assert {name: entry["parameters"] for name, entry in record().items()} == {
        "01_a": {"radius": 0.25, "seed": 7},
        "02_b": {"K": 1, "scheduler": address},
        "09_c": {"radius": 0.5, "seed": 3},
    }
    assert record()["09_c"]["seed"] == 3
    assert {"python", "numpy", "rsrmlib"} <= set(record()["01_a"]["versions"])
    assert contents(toys) == sources


@pytest.mark.slow
def test_paths_are_the_callers_and_this_machines_are_not_kept(toys, tmp_path, monkeypatch):
    Path("mine.txt").write_text("near")
    Path("nbformat.py").write_text("raise SystemExit")
    (tmp_path / "far.txt").write_text("far")
    write_toy(
        toys / "01_a.ipynb",
        "import nbformat, os\nprint(open(a).read(), open(b).read(), os.path.abspath(a), b)",
        parameters="a = None\nb = 'none.txt'",
    )
    # A kernel of the user's own, with the same name, must not be used.
    decoy = tmp_path / "jupyter" / "kernels" / "python3" / "kernel.json"
    decoy.parent.mkdir(parents=True)
    decoy.write_text(json.dumps({"argv": ["false"], "display_name": "x", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))

    assert main(["reproduce", "-p", "a", "mine.txt", "-p", "b", str(tmp_path / "far.txt")]) == 0
    assert read("figures/notebooks/01_a.ipynb").cells[3].outputs[0].text == (
        "near far mine.txt far.txt\n"
    )
    assert not any(str(tmp_path).encode() in data for data in contents("figures").values())


@pytest.mark.parametrize(
    ("cell", "options", "message"),
    [
        ("raise ValueError('no\\ngood')", [], "failed in cell 4 (`raise"),
        ("import sys; sys.exit(0)", [], "exited in cell 4"),
        ("import os; os._exit(1)", [], "lost its kernel in cell 4"),
        ("import time; time.sleep(200)", ["--timeout", "5"], "time limit of 5 s in cell"),
    ],
)
@pytest.mark.slow
def test_a_failure_names_the_cell_and_leaves_earlier_results(toys, capsys, cell, options, message):
    Path("figures/notebooks").mkdir(parents=True)
    Path("figures/numbers.csv").write_text("earlier")
    before = contents(".")
    write_toy(toys / "01_a.ipynb", SAVE, cell, "print('never')")
    assert main(["reproduce", *options]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("rsrm reproduce: 01_a.ipynb ")
    assert message in line
    assert contents(".") == before


@pytest.mark.slow
def test_a_notebook_is_finished_and_kept_though_a_later_one_fails_first(toys, capsys):
    write_toy(toys / "01_a.ipynb", awaiting("third"), SAVE)
    write_toy(toys / "02_b.ipynb", "1 / 0")
    write_toy(toys / "03_c.ipynb", "radius = 9\n" + SAVE, "open('third', 'w').close()")
    assert main(["reproduce", "--timeout", "100"]) == 1
    assert "02_b.ipynb failed in cell 3" in capsys.readouterr().err
    assert Path("figures/numbers.csv").read_text() == "0.5"
    assert list(record()) == ["01_a"]


@pytest.mark.slow
def test_any_literal_reaches_the_notebook_as_itself(toys, tmp_path):
    files = [str(tmp_path / "a.csv"), str(tmp_path / "b.csv")]
    literals = [
        *("(0, 0.25)", "[(1,), ()]", "{1, 2}", "{1: 'a', (2, 3): None}", "b'x'", "2j"),
        *("[-1e999]", "'inf'", """'a\\\\b"{c}\\né'""", "()"),
    ]
    given = {f"p{i}": text for i, text in enumerate([*literals, repr(files)])}
    checks = [f"assert repr({name}) == repr({text})" for name, text in given.items()]
    write_toy(
        toys / "01_a.ipynb", *checks[:-1], "print(p10)", parameters="=None\n".join([*given, ""])
    )
    assert main(["reproduce", *(word for pair in given.items() for word in ("-p", *pair))]) == 0

    executed, again = read("figures/notebooks/01_a.ipynb"), {}
    exec(executed.cells[2].source, again)
    assert [again[name] for name in given] == [*map(eval, literals), ["a.csv", "b.csv"]]
    assert executed.cells[-1].outputs[0].text == "['a.csv', 'b.csv']\n"
    recorded = record()["01_a"]["parameters"]
    assert [recorded[name] for name in ("p0", "p2", "p10")] == [[0, 0.25], "{1, 2}", again["p10"]]


@pytest.mark.slow
def test_a_file_that_is_open_elsewhere_leaves_all_the_results(toys, monkeypatch, capsys):
    write_toy(toys / "01_a.ipynb", SAVE, SAVE.replace("numbers", "open"))
    assert main(["reproduce"]) == 0
    before = contents(".")

    def replace(source, target, replace=os.replace):
        if Path(target).name == "open.csv":
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr("os.replace", replace)
    assert main(["reproduce", "-p", "radius", "9"]) == 2
    assert "open.csv cannot be written (Access is denied), so nothing" in capsys.readouterr().err
    assert contents(".") == before


@pytest.mark.parametrize("obstacle", ["a file", "no permission"])
def test_a_folder_that_cannot_be_written_is_found_before_any_run(
    toys, monkeypatch, capsys, obstacle
):
    def refuse(**_):
        raise PermissionError(13, "Permission denied")

    write_toy(toys / "01_a.ipynb", "open('ran', 'w').close()")
    Path("figures").mkdir()
    if obstacle == "a file":
        Path("figures/notebooks").touch()
    else:  # Permissions do not stop root, as whom CI runs.
        monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    assert main(["reproduce"]) == 2
    assert "choose another folder with --out" in capsys.readouterr().err
    assert not Path("ran").exists()


@pytest.mark.slow
def test_a_negative_number_in_any_spelling_is_a_value(toys):
    write_toy(toys / "01_a.ipynb", parameters="a = None\nb = 1.0\nc = 0\nd = 0")
    given = ["-p", "a", "-1e-4", "-p", "b", "-2.5E+2", "-p", "c", "-3.", "-p", "d", "-.5"]
    assert main(["reproduce", *given, "1"]) == 0
    assert record()["01_a"]["parameters"] == {"a": -1e-4, "b": -250, "c": -3, "d": -0.5}


def rsrm(toys, *arguments, hang_up="SIG_DFL"):
    """Start the command on the toy notebooks, as from a terminal of its own."""
    return Run(
        "import pathlib, signal, sys, rsrmlib.cli as cli; "
        f"signal.signal(signal.SIGHUP, signal.{hang_up}); "
        f"cli._sources.folder = lambda: pathlib.Path({str(toys)!r}); "
        f"sys.exit(cli.main({arguments!r}))",
        toys.parent / "temp",
    )


posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@posix
@pytest.mark.slow
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_an_interruption_keeps_the_finished_notebooks_and_leaves_nothing_else(toys, stop):
    write_toy(toys / "01_a.ipynb", SAVE)
    write_toy(toys / "02_b.ipynb", "radius = 9\n" + SAVE, awaiting("figures/record.json"), STUDY)
    write_toy(toys / "03_c.ipynb", "radius = 8\n" + SAVE, awaiting("never"))
    with rsrm(toys, "reproduce") as run:
        assert run.stop_when_busy(getattr(signal, stop)) == 130
        assert run.leftovers() == []
    assert "reproduce: 02_b.ipynb was interrupted in cell 5 (`import os, time`)\n" in run.messages()
    assert Path("figures/numbers.csv").read_text() == "0.5"
    assert list(record()) == ["01_a"]


@posix
@pytest.mark.slow
def test_a_failure_stops_the_later_notebooks_and_leaves_nothing_of_them(toys):
    write_toy(toys / "01_a.ipynb", awaiting("go"), "1 / 0")
    write_toy(toys / "02_b.ipynb", SAVE, STUDY)
    write_toy(toys / "03_c.ipynb", SAVE)
    with rsrm(toys, "reproduce") as run:
        run.wait_until_busy()
        Path("go").touch()
        assert run.process.wait(60) == 1
        assert run.leftovers() == []
    # ipykernel may add lines of its own when it is shut down in the middle of a cell.
    (line,) = [line for line in run.messages().splitlines() if ".ipynb" in line]
    assert "01_a.ipynb failed in cell 4" in line
    assert contents("figures") == {}


@posix
@pytest.mark.slow
def test_under_nohup_a_hang_up_stops_nothing(toys):
    write_toy(toys / "01_a.ipynb", "import time\nopen('busy', 'w').close()\ntime.sleep(1)")
    with rsrm(toys, "reproduce", hang_up="SIG_IGN") as run:
        assert run.stop_when_busy(signal.SIGHUP) == 0
    assert list(record()) == ["01_a"]


@posix
@pytest.mark.slow
def test_closing_the_terminal_of_lab_leaves_nothing(toys, monkeypatch):
    write_toy(toys / "01_a.ipynb")
    runtime, port, token = toys.parent / "temp", free_port(), secrets.token_hex()
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", str(runtime))
    monkeypatch.setenv("JUPYTER_TOKEN", token)
    with rsrm(toys, "lab", "--no-browser", "--port", str(port)) as run:
        wait_for(lambda: list(runtime.glob("jpserver-*.json")))
        start = Request(f"http://127.0.0.1:{port}/api/kernels?token={token}", b"{}")
        build_opener(ProxyHandler({})).open(start, timeout=60).close()
        kernel = BlockingKernelClient(connection_file=str(next(runtime.glob("kernel-*.json"))))
        kernel.load_connection_file()
        kernel.execute(f"__import__('os').chdir({os.getcwd()!r})\n{STUDY}")
        assert run.stop_when_busy(signal.SIGHUP) == 0
        kernel.stop_channels()
        (runtime / "jupyter_cookie_secret").unlink(missing_ok=True)  # Jupyter keeps this one.
        assert run.leftovers() == []


@pytest.mark.slow
def test_a_result_is_replaced_only_while_it_is_unedited(toys, capsys):
    write_toy(toys / "01_a.ipynb", "print('ours')")
    assert main(["reproduce"]) == main(["reproduce"]) == 0
    executed = Path("figures/notebooks/01_a.ipynb")
    executed.write_text(executed.read_text().replace("ours", "mine"))
    assert main(["reproduce"]) == 2
    assert "edited" in capsys.readouterr().err
    assert "mine" in executed.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required"),
        ("draw", "invalid choice"),
        ("reproduce 11", "no section 11"),
        ("reproduce six", "invalid int"),
        ("reproduce -p radios 1", "did you mean radius?"),
        ("reproduce 1 -p K 1", "they have: radius, seed"),
        ("reproduce -p radius", "expected 2 arguments"),
        ("reproduce -p radius wide", "give a number"),
        ("reproduce -p out_dir x", "use --out"),
        ("reproduce --scheduler tcp://127.0.0.1:8786", "parameter scheduler"),
        ("reproduce --timeout 0", "positive"),
        ("reproduce --out ../project", "source notebook"),
        ("reproduce --out file", "file"),
        ("reproduce --out .", "not a record"),
        ("reproduce 9", "name = literal"),
        ("lab file", "file"),
        ("lab --port 70000", "--port"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(toys, tmp_path, capsys, arguments, message):
    write_toy(toys / "01_a.ipynb")
    write_toy(toys / "02_b.ipynb", parameters="K = 1")
    write_toy(toys / "09_c.ipynb", parameters="K = len('a')")
    Path("file").touch()
    Path("record.json").write_text("[]")
    before = contents(tmp_path)
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("text", "default", "value"),
    [
        ("1e-3", 0.1, 0.001),
        ("[10, 50]", (1, 2), [10, 50]),
        ("false", True, False),
        ("None", 0.1, None),
        ("2024", "a.csv", "2024"),
        ("my data.csv", None, "my data.csv"),
    ],
)
def test_values_are_read_as_literals_or_text(text, default, value):
    assert _reproduce._parse("x", text, default) == value


@pytest.fixture
def started(monkeypatch):
    commands = []
    monkeypatch.setattr("jupyterlab.labapp.LabApp.launch_instance", commands.append)
    monkeypatch.setenv("JUPYTER_PATH", "")
    return commands


def test_lab_leaves_the_checkout_alone_and_renews_its_unedited_copies(toys, started):
    sources = [write_toy(toys / f"{name}.ipynb") for name in ["00_start", "01_a"]]
    assert main(["lab"]) == 0
    copy = Path("rsrmlib-notebooks").resolve()
    assert f"--ServerApp.root_dir={copy}" in started[0]
    (copy / "01_a.ipynb").write_text("edited")
    for source in sources:
        write_toy(source, "newer = True")
    assert main(["lab"]) == 0
    assert (copy / "00_start.ipynb").read_bytes() == sources[0].read_bytes()
    assert (copy / "01_a.ipynb").read_text() == "edited"


def test_lab_renews_an_earlier_copy_and_keeps_edits(toys, started, capsys, monkeypatch):
    for name in ["00_start", "01_a", "02_b"]:
        write_toy(toys / f"{name}.ipynb")
    Path("earlier.txt").write_text(hashlib.sha256(b"released").hexdigest()[:12])
    monkeypatch.setattr(_lab, "_EARLIER", Path("earlier.txt"))
    Path("mine").mkdir()
    Path("mine/01_a.ipynb").write_text("released, and edited")
    Path("mine/02_b.ipynb").write_text("released")
    for _ in range(2):
        assert main(["lab", "mine"]) == 0
        assert "Kept your version of 01_a.ipynb;" in capsys.readouterr().out
    assert Path("mine/01_a.ipynb").read_text() == "released, and edited"
    for name in ["00_start.ipynb", "02_b.ipynb"]:
        assert Path("mine", name).read_bytes() == (toys / name).read_bytes()
    assert "--LabApp.default_url=/lab/tree/00_start.ipynb" in started[0]


def test_the_links_of_a_working_copy_stay_inside_it(tmp_path, started):
    assert main(["lab", str(tmp_path)]) == 0
    pages = [*tmp_path.glob("*.ipynb"), *tmp_path.glob("docs/*.md")]
    targets = {
        (page.parent / link).resolve()
        for page in pages
        for link in links(page)
        if page.suffix == ".ipynb" or link.endswith(".ipynb")
    }
    assert {".md", ".ipynb"} <= {target.suffix for target in targets}
    assert [t for t in targets if not (t.exists() and t.is_relative_to(tmp_path.resolve()))] == []
