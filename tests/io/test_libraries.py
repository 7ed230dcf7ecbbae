"""A missing library costs its format alone, and the message says what to install."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from making import make_model
from qrdash import simulate, solver
from qrdash.arrays import Points
from qrdash.cli import main
from qrdash.errors import InputError
from qrdash.io.data import Upload, read_data
from qrdash.io.formats.libraries import FIRST_PYTHON_WITHOUT_H5PY, importing
from qrdash.io.write.fields import fields_bytes
from qrdash.web.app import create_app
from visiting import Visit

ROOT = Path(__file__).parents[2]
MODULES = {"pillow": "PIL", "pynrrd": "nrrd"}
MATLAB = b"MATLAB 7.3 MAT-file".ljust(600, b"\0")
FILES = [
    ("h5py", MATLAB),
    ("xlrd", b"\xd0\xcf\x11\xe0".ljust(512, b"\0") + b"\x09\x08"),
    ("openpyxl", (ROOT / "tests/frozen/final-1.xlsx").read_bytes()),
    ("pynrrd", b"NRRD0004\ntype: float\n"),
    ("tifffile", (ROOT / "tests/frozen/start-2d-1.tif").read_bytes()),
    ("pillow", b"\x89PNG\r\n\x1a\n" + bytes(40)),
    ("pillow", b"\xff\xd8\xff\xe0" + bytes(40)),
    ("nibabel", (ROOT / "tests/frozen/final-1.nii.gz").read_bytes()),
]


@pytest.fixture
def uninstall(monkeypatch):
    def uninstall(package):
        top = MODULES.get(package, package)
        for name in [top, *(name for name in sys.modules if name.startswith(f"{top}."))]:
            monkeypatch.setitem(sys.modules, name, None)

    return uninstall


@pytest.mark.parametrize(("package", "content"), FILES, ids=[package for package, _ in FILES])
def test_a_reader_names_its_library(package, content, uninstall, tmp_path, capsys):
    (tmp_path / "data").write_bytes(content)
    uninstall(package)
    assert main(["reconstruct", "wound", str(tmp_path / "data"), f"--out={tmp_path}/u.csv"]) == 2
    assert f"pip install {package}" in capsys.readouterr().err


@pytest.mark.parametrize(("package", "name"), [("tifffile", "u.tif"), ("nibabel", "u.nii")])
def test_a_writer_names_its_library_before_the_work(
    package, name, uninstall, monkeypatch, tmp_path
):
    uninstall(package)
    monkeypatch.setattr(solver, "simulation", lambda *_: pytest.fail("It was solved."))
    with pytest.raises(InputError, match=f"pip install {package}") as caught:
        simulate("wound", out=tmp_path / name)
    assert caught.value.field == "out"


def test_older_matlab_files_need_no_h5py(uninstall):
    uninstall("h5py")
    content = fields_bytes("u.mat", Points.grid((np.arange(9.0),)), {"u": np.arange(9.0) ** 2})
    model = make_model([8], u={"diffusion": 1})
    assert read_data(Upload("u.mat", content), model).values[0, -1] == 64


def test_the_page_says_what_to_install(uninstall):
    uninstall("h5py")
    visit = Visit(create_app().server.test_client()).upload("assay.mat", MATLAB)
    assert "pip install h5py" in visit.says("read-problem")


def test_a_broken_library_is_not_called_missing():
    broken = ValueError("numpy.dtype size changed")
    with pytest.raises(InputError, match="--force-reinstall h5py"), importing("h5py", "They", "Or"):
        raise broken


def test_the_dashboard_and_a_table_need_none_of_them(tmp_path):
    blocked = [MODULES.get(package, package) for package, _ in FILES]
    script = f"""
import sys
sys.modules |= dict.fromkeys({json.dumps(blocked)})
import qrdash
from qrdash.web.app import create_app
assert create_app().server.test_client().get("/_dash-layout").status_code == 200
qrdash.simulate("wound", cells=24, out=sys.argv[1])
qrdash.reconstruct("wound", sys.argv[1], method="qr", noise=0.01)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "late.csv"], cwd=ROOT, check=True)


def test_the_advice_on_h5py_follows_its_marker():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    (line,) = (line for line in project["dependencies"] if line.startswith("h5py"))
    assert line.endswith("python_version < '{}.{}'".format(*FIRST_PYTHON_WITHOUT_H5PY))
