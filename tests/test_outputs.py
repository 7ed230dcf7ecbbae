"""No output replaces an input or another output, and a run writes all its files or none."""

import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qrdash
from making import make_model
from phantom import Phantom
from qrdash import solver
from qrdash.arrays import Points
from qrdash.cli import main
from qrdash.io.write.atomic import NewFile, write_together
from qrdash.io.write.fields import WRITABLE, fields_bytes
from qrdash.model.catalogue import builtin_text
from qrdash.store.keys import digest

posix = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX's links, limits or signals.")
X, T = np.tile(np.linspace(0.05, 1.95, 20), 3), np.repeat([0, 12, 24], 20)
SERIES = pd.DataFrame({"x": X, "t": T, "u": 1 / (1 + 9 * np.exp(-0.03 * T)), "well": "A"})
FIT = "fit m.toml d.csv --fit r --cells 16"
QR = "reconstruct m.toml d.csv --method qr --noise 0.01"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.toml").write_text(builtin_text("wound"), encoding="utf-8")
    SERIES.to_csv("d.csv", index=False)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@posix
@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(
    ("line", "victim", "alias", "what"),
    [
        ("simulate m.toml --out o.csv", "m.toml", "o.csv", "the model file"),
        ("simulate model.toml --out o.nii.gz", "tissue.nii.gz", "o.nii.gz", "map tissue"),
        ("study m.toml --report o.html", "m.toml", "o.html", "the model file"),
        (f"{QR} --out o.csv", "d.csv", "o.csv", "the data"),
        (f"{QR} --out o.csv --reference k.csv", "k.csv", "o.csv", "the reference"),
        (f"{QR} --out k.csv --report o.html", "k.csv", "o.html", "this run's result"),
        ("reconstruct m.toml series --out o.csv", "series/0h.csv", "o.csv", "the data"),
        ("reconstruct model.toml d.csv --t1 k.csv --out o.nii", "k.csv", "o.nii", "the T1 image"),
        (f"{FIT} --out o.toml", "m.toml", "o.toml", "the model file"),
        (f"{FIT} --by well --out o.toml", "m.toml", "o-A.toml", "the model file"),
    ],
)
def test_another_name_does_not_defeat_the_guard(line, victim, alias, what, link, capsys):
    Phantom(Path.cwd(), 2).model()
    os.mkdir("series")
    for name in ("k.csv", "series/0h.csv"):
        Path(name).write_text("kept")
    link(victim, alias)
    before = files()
    assert main(line.split()) == 2
    assert f"{what} in {alias}" in capsys.readouterr().err
    assert files() == before


def test_new_outputs_may_not_differ_only_in_capitals():
    with pytest.raises(qrdash.InputError, match="density would replace this run's result"):
        qrdash.reconstruct("brain-slice", "d.csv", out="a.nii", density="A.nii")


def test_a_result_remembers_its_inputs_from_another_folder(monkeypatch):
    fitted = qrdash.fit(qrdash.load_model("m.toml"), "d.csv", fit="r", cells=16)
    start = qrdash.reconstruct(fitted.model, "d.csv", method="qr", noise=0.01)
    grown = qrdash.simulate(Phantom(Path.cwd(), 2).model())
    os.link("m.toml", "m.html")
    os.mkdir("elsewhere")
    monkeypatch.chdir("elsewhere")
    saves = {"m.toml": fitted.save, "d.csv": start.save, "m.html": start.report}
    for name, save in (saves | {"tissue.nii.gz": grown.save}).items():
        with pytest.raises(qrdash.InputError, match="would replace"):
            save(f"../{name}")
    fitted.save("m.toml")
    assert qrdash.load_model("m.toml").parameters["r"] == pytest.approx(0.03, rel=0.01)


def child(code, **streams):
    """-B, since a limit on the size of files would cut Python's own short."""
    root = str(Path(qrdash.__file__).parents[1])
    script = f"import os, resource, sys; sys.path.insert(0, {root!r})\n{code}"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([sys.executable, "-B", "-c", script], text=True, **streams)


@posix
def test_a_full_disk_is_named_under_every_format_and_replaces_nothing():
    lines = [(100, f"simulate m.toml --cells 64 --out o{suffix}") for suffix in WRITABLE]
    lines += [(100_000, f"{QR} --out o.csv --report o.html")]  # Only the report is too large.
    for suffix in WRITABLE:
        Path(f"o{suffix}").write_text("kept")
    before = files()
    done = child(
        f"from qrdash.cli import main\nfor size, line in {lines}:\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (size, 10**6))\n"
        "    assert main(line.split()) == 2"
    )
    told = [f"qrdash: o{end} cannot be written: File too large." for end in (*WRITABLE, ".html")]
    assert (done.returncode, done.stderr.splitlines()) == (0, told)
    assert files() == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="It needs a device that is full.")
@pytest.mark.parametrize("word", ["models", "--help"])
def test_standard_output_that_cannot_be_written_is_named(word):
    code = f"from qrdash.cli import main; sys.exit(main([{word!r}]))"
    reader, writer = os.pipe()
    os.close(reader)
    for sink, reason in (("/dev/full", "No space left on device"), (writer, "Broken pipe")):
        with open(sink, "w") as stdout:
            done = child(code, stdout=stdout)
        told = f"qrdash: Standard output cannot be written: {reason}.\n"
        assert (done.returncode, done.stderr) == (1, told)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("moment", ["shutil.copymode", "os.rename"])
def test_a_signal_leaves_every_file_as_it_was(name, moment):
    """It comes while the last file is written, or once the others have taken their places."""
    before, number = files(), getattr(signal, name)
    done = child(f"""
import signal
from pathlib import Path
from qrdash.io.write.atomic import NewFile, write_together
signal.signal({number}, signal.default_int_handler if {name == "SIGINT"} else signal.SIG_DFL)
def hook(event, arguments):
    if event == {moment!r} and "d.csv" in str(arguments):
        signal.raise_signal({number})
sys.addaudithook(hook)
write_together([NewFile(Path(name), b"new") for name in ("m.toml", "new.csv", "d.csv")])
""")
    assert done.returncode == -number
    assert files() == before


@pytest.mark.parametrize("links", [True, False])
def test_a_file_that_is_open_elsewhere_puts_the_others_back(links, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    before, replace = files(), Path.replace
    monkeypatch.setattr(Path, "replace", lambda a, b: (replace if b.stem != "d" else refuse)(a, b))
    if not links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(qrdash.InputError, match=r"d\.csv cannot be written: Access is denied"):
        write_together([NewFile(Path(name), b"new") for name in ("m.toml", "d.csv")])
    assert files() == before


@posix
def test_a_pipe_is_written_into_and_not_replaced():
    os.mkfifo("o.csv")
    with open(os.open("o.csv", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        qrdash.simulate("wound", cells=16, out="o.csv")
        assert pipe.read().startswith(b"x,u")
    assert Path("o.csv").is_fifo()


def test_a_workbook_keeps_every_digit_and_gap_past_column_z():
    fields = {f"u<{k}": np.array([k / 7, np.nan, -1e-300]) for k in range(30)}
    Path("o.xlsx").write_bytes(fields_bytes("o.xlsx", Points.grid((np.arange(3.0),)), fields))
    table = pd.read_excel("o.xlsx")
    assert list(table) == ["x", *fields]
    np.testing.assert_array_equal(table.to_numpy().T[1:], list(fields.values()))


def test_a_model_keeps_its_own_file_though_it_equals_another():
    Path("twin.toml").write_bytes(Path("m.toml").read_bytes())
    one, twin = map(qrdash.load_model, ("m.toml", "twin.toml"))
    assert (one, hash(one), digest(one)) == (twin, hash(twin), digest(twin))
    qrdash.fit(one, "d.csv", fit="r", cells=16)
    cached = qrdash.fit(twin, "d.csv", fit="r", cells=16).model
    for model in (cached, pickle.loads(pickle.dumps(twin)), twin.with_parameters({"r": 0.1})):
        with pytest.raises(qrdash.InputError, match="would replace the model file"):
            qrdash.fit(model, "d.csv", fit="r", out="twin.toml")


def test_what_a_format_cannot_hold_is_refused_before_the_work(monkeypatch):
    monkeypatch.setattr(solver, "reconstruction", lambda *_: pytest.fail("It was solved."))
    with pytest.raises(qrdash.InputError, match="holds 1,048,575 points"):
        qrdash.reconstruct("wound", np.ones(2**20), out="o.xlsx")
    with pytest.raises(qrdash.InputError, match="MATLAB has no variable called ρ"):
        qrdash.reconstruct(make_model([2], ρ={"diffusion": 1}), np.ones(9), out="o.mat")
