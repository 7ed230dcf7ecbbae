"""Lists of cells and label images, counted into densities."""

import numpy as np
import pandas as pd
import pytest

from qrdash.errors import InputError
from qrdash.figures.measured import measured_drawing
from qrdash.figures.theme import as_figure
from qrdash.io.data import ReadOptions, Upload, preview, read_data
from qrdash.model.schema import build_model
from qrdash.tasks.warnings.kinds import WarningKind, kinds_of

RANDOM = np.random.default_rng(3)
X, Y = (RANDOM.uniform(0, side, 400).round(3) for side in (600, 400))
AREA, ROW = RANDOM.integers(90, 200, 400), np.arange(400) + 1
TEN_CELLS = [(5 + 9 * i, 5 + 17 * (i % 4)) for i in range(10)]


def model(*size, species=("u",), length="µm", duration=12):
    return build_model(
        {
            "format": 1,
            "duration": duration,
            "units": {"length": length, "time": "h"},
            "domain": {"size": list(size), "boundary": "neumann"},
            "species": {name: {"diffusion": 100} for name in species},
        }
    )


def csv(columns, header=True, sep=","):
    text = pd.DataFrame(columns).to_csv(index=False, header=header, sep=sep)
    return Upload("cells.csv", text.encode())


def read(source, within=None, **options):
    return read_data(source, within or model(600, 400), ReadOptions(**options))


def per_bin(x=X, y=Y, side=100):
    """Counted one cell at a time."""
    found = np.zeros((600 // side, 400 // side))
    for a, b in zip(x, y, strict=True):
        found[int(a // side), int(b // side)] += 1 / side**2
    return found


EXPORTS = {
    "Analyze Particles": {" ": ROW, "Area": AREA, "Mean": AREA / 3, "X": X, "Y": Y},
    "centre of mass": {" ": ROW, "Area": AREA, "XM": X, "YM": Y, "IntDen": AREA * 7},
    "multi-point": {" ": ROW, "Area": 0, "Mean": AREA, "X": X, "Y": Y},
    "Cell Counter": {"Type": 1, "Slice": 1, "X": X * 2, "Y": Y * 2, "Value": AREA, "C-pos": 1}
    | {"Z-pos": 1, "T-pos": 1, "X(micron)": X, "Y(micron)": Y, "Z(micron)": 0},
    "TrackMate": {"LABEL": "ID1", "ID": ROW, "TRACK_ID": ROW, "QUALITY": AREA}
    | {"POSITION_X": X, "POSITION_Y": Y, "POSITION_Z": 0, "POSITION_T": 0, "FRAME": 0},
    "CellProfiler": {"ImageNumber": 1, "ObjectNumber": ROW, "AreaShape_Area": AREA}
    | {"Children_Foci_Count": 2, "Location_Center_X": X, "Location_Center_Y": Y},
    "QuPath": {"Image": "a.tif", "Name": "PathCellObject", "ROI": "Polygon"}
    | {"Centroid X µm": X, "Centroid Y µm": Y, "Nucleus: Area": AREA},
    "regionprops": {"label": ROW, "area": AREA, "centroid-0": Y, "centroid-1": X},
    "trackpy": {"y": Y, "x": X, "mass": AREA, "frame": 0, "particle": ROW},
}


@pytest.mark.parametrize("program", EXPORTS)
def test_an_export_is_counted_unasked(program):
    data = read(csv(EXPORTS[program]), bin=100)
    assert data.values[0] == pytest.approx(per_bin())
    assert data.points.axes[0] == pytest.approx(np.arange(50, 600, 100))


def test_trackmate_has_several_header_rows_and_a_time():
    head = "LABEL,ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n"
    head += "Label,Spot ID,X,Y,Z,T,Frame\n" * 2 + ",,(micron),(micron),(micron),(h),\n"
    rows = [f"ID{i},{i},{X[i]},{Y[i]},0,{12 * (i > 99)},{int(i > 99)}\n" for i in range(400)]
    data = read(Upload("spots.csv", (head + "".join(rows)).encode()), bin=100)
    assert data.values[0] == pytest.approx(per_bin(X[100:], Y[100:]))
    assert data.earlier[0].age == 12
    assert data.earlier[0].values[0] == pytest.approx(per_bin(X[:100], Y[:100]))


def test_frames_take_the_interval():
    table = {"Area": AREA, "X": X, "Y": Y, "Frame": 1 + ROW % 3}
    data = read(csv(table), bin=100, frame_interval=6)
    assert [each.age for each in data.earlier] == [12, 6]
    assert data.values[0] == pytest.approx(per_bin(X[ROW % 3 == 2], Y[ROW % 3 == 2]))


def test_lengths_are_converted_before_counting():
    table = csv({"Area": AREA, "X (mm)": X / 1000, "Y (mm)": Y / 1000})
    assert read(table, bin="0.1 mm").values[0] == pytest.approx(per_bin())
    pixels = csv({"centroid-0": Y / 2, "centroid-1": X / 2})
    assert read(pixels, bin=100, pixel_size=2).values[0] == pytest.approx(per_bin())
    assert WarningKind.DOMAIN_PARTLY_COVERED in kinds_of(read(pixels).notes)


@pytest.mark.parametrize("size", [(600,), (600, 400)])
@pytest.mark.parametrize("header", [False, True])
def test_bare_positions_are_asked_about(size, header):
    with pytest.raises(InputError, match="--objects"):
        read(csv({"x": X, "y": Y}, header), model(*size))


def test_a_preview_offers_to_count_bare_positions():
    seen = preview(csv({"x": X, "y": Y}, header=False)).likeliest
    assert seen.options.objects
    assert seen.preview.size == pytest.approx((600, 400), rel=0.02)
    data = seen.preview.measurements
    assert (data.values * data.counted.volumes).sum() == pytest.approx(400)


def test_an_identifier_is_no_value():
    with pytest.raises(InputError, match="--objects"):
        read(csv({"id": 3 * ROW, "x": X, "y": Y}))


@pytest.mark.parametrize("header", [False, True])
def test_a_value_with_no_pattern_is_warned_of(header):
    data = read(csv({"x": X, "y": Y, "size": AREA}, header))
    assert WarningKind.MAY_LIST_CELLS in kinds_of(data.notes)


NOISY = 300 + 200 * np.sin(X / 100) + RANDOM.normal(0, 60, 400)
DENSITIES = {
    "a noisy scattered profile": ({"x": X, "y": NOISY}, (600,)),
    "a flat profile on a ruler": ({"x": ROW * 1.5, "y": Y}, (600,)),
    "a flat profile of another size": ({"x": X, "y": Y / 1e5}, (600,)),
    "scattered in a plane": ({"x": X, "y": Y, "z": NOISY}, (600, 400)),
    "quadrats": ({"x": X, "y": Y, "area": AREA, "u": NOISY}, (600, 400)),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_a_density_raises_no_alarm(name):
    table, size = DENSITIES[name]
    data = read(csv(table), model(*size))
    assert data.counted is None
    assert not data.notes
    assert np.sort(data.values[0]) == pytest.approx(np.sort(list(table.values())[-1]))


def test_quadrats_with_a_density_are_not_counted():
    with pytest.raises(InputError, match="which column"):
        read(csv({"x": X, "y": Y, "area": AREA, "cell count": NOISY}))


def test_a_partial_bin_has_its_own_volume_and_an_empty_one_is_zero():
    x = np.r_[10, 20, 30, 110, 620, 640]
    data = read(csv({"x": x}), model(650), objects=True, bin=100, width=10)
    assert data.values[0] == pytest.approx([0.003, 0.001, 0, 0, 0, 0, 0.004])
    assert data.points.axes[0][-1] == 625
    sliver = read(csv({"x": x[:5] * 0.972}), model(603), objects=True, bin=100, width=10)
    assert sliver.values[0, -1] == pytest.approx(1 / 1030)


def test_cells_outside_are_left_out_and_said_to_be():
    data = read(csv(EXPORTS["Analyze Particles"]), model(500, 400), bin=100)
    assert data.values[0] == pytest.approx(per_bin()[:5])
    assert f"{(X > 500.5).sum()} of 400 cells" in data.notes[0]
    with pytest.raises(InputError, match="outside the domain"):
        read(csv(EXPORTS["Analyze Particles"]), model(60, 40))


def test_bins_start_at_the_corner():
    data = read(csv({"Area": AREA, "X": X + 1030, "Y": Y - 70}), bin=100, corner=(1030, -70))
    assert data.values[0] == pytest.approx(per_bin())
    assert (data.points.axes[0][0], data.file_points.axes[0][0]) == (50, 1080)


def test_a_line_runs_across_the_scratch():
    kept = np.abs(Y - 200) > 80
    table = csv({"a": X[kept], "b": Y[kept]}, header=False)
    expected = np.histogram(Y[kept], np.arange(0, 601, 50))[0] / 50
    guessed = read(table, model(600), objects=True, bin=50)
    assert guessed.values[0] == pytest.approx(expected)
    assert kinds_of(guessed.notes) == [WarningKind.AXES_GUESSED, WarningKind.DENSITY_PER_LENGTH]
    told = read(table, model(600), objects=True, bin=50, width=600, column="x=2")
    assert told.values[0] == pytest.approx(expected / 600)
    assert not told.notes
    narrow = read(table, model(600), objects=True, width=60, column="x=2")
    assert kinds_of(narrow.notes) == [WarningKind.CELLS_EXCEED_WIDTH]


def test_more_cells_get_finer_bins():
    few, many = (
        read(RANDOM.uniform(0, 400, (count, 2)), model(400, 400), objects=True).values
        for count in (300, 100_000)
    )
    assert 8 <= few.shape[1] < many.shape[1] / 3


@pytest.mark.parametrize("side", [1e-4, 500])
def test_bins_that_cannot_serve_are_refused(side):
    with pytest.raises(InputError, match="--bin"):
        read(csv(EXPORTS["QuPath"]), bin=side)


def test_several_images_are_not_added_up():
    table = csv(EXPORTS["CellProfiler"] | {"ImageNumber": 1 + ROW % 2})
    with pytest.raises(InputError, match="several images"):
        read(table)
    one = read(table, bin=100, where="ImageNumber=2")
    assert one.values[0] == pytest.approx(per_bin(X[::2], Y[::2]))


def test_classes_become_species():
    table = csv(EXPORTS["QuPath"] | {"Class": np.where(ROW % 2, "Tumor", "Stroma")})
    both = model(600, 400, species=("u", "v"))
    data = read(table, both, objects=True, bin=100, column={"u": "Tumor", "v": "Stroma"})
    assert data.values[1] == pytest.approx(per_bin(X[1::2], Y[1::2]))
    assert WarningKind.CELL_CLASSES_POOLED in kinds_of(read(table).notes)
    with pytest.raises(InputError, match="'Tumor'"):
        read(table, both)


def painted(values):
    image = np.zeros((100, 80), np.uint16)
    for value, (x, y) in zip(values, TEN_CELLS, strict=False):
        image[x - 2 : x + 3, y - 2 : y + 3] = value
    return image


@pytest.mark.parametrize(
    "image", [painted(range(3, 99, 7)), painted([255] * 10), 255 - painted([255] * 10)]
)
def test_each_object_of_an_image_is_one_cell(image):
    data = read(image, objects=True, bin=100, axes="xy")
    x, y = (np.array(TEN_CELLS) + 0.5).T
    assert data.values[0] == pytest.approx(per_bin(6 * x, 5 * y))


def test_a_stack_of_labels_is_a_series():
    stack = np.stack([painted([1, 2, 3]), painted(range(1, 11))])
    data = read(stack, objects=True, bin=100, axes="txy", frame_interval=12)
    totals = [each.sum() * 100**2 for each in (data.earlier[0].values, data.values)]
    assert totals == pytest.approx([3, 10])


def test_labels_and_brightness_are_told_apart():
    labels = np.kron(np.arange(1, 49).reshape(8, 6), np.pad(np.ones((4, 4), int), 2))
    assert WarningKind.MAY_LIST_CELLS in kinds_of(read(labels, model(640, 480), axes="xy").notes)
    ramp = np.repeat(np.arange(32), 2)[:, None] * np.ones(48, int)
    assert not read(ramp, model(640, 480), axes="xy").notes
    with pytest.raises(InputError, match="Segment it first"):
        read(RANDOM.integers(0, 255, (60, 40)), objects=True, axes="xy")


@pytest.mark.parametrize("size", [(600,), (600, 400)])
def test_the_figure_has_the_dots_and_the_bins(size):
    data = read(csv(EXPORTS["QuPath"]), model(*size), bin=100, column="x=Centroid X µm")
    bins, dots = as_figure(measured_drawing(data, ["u"], "µm")).data[:2]
    assert list(bins.x) == list(range(0, 601, 100))
    assert dots.x == pytest.approx(X)
    assert np.sum(bins.z) == pytest.approx(data.values.sum())


@pytest.mark.parametrize(
    ("number", "x", "y"),
    [
        ("object_id", "Center of the object_0", "Center of the object_1"),
        ("Object Id", "XMin", "YMin"),
    ],
    ids=["ilastik", "HALO"],
)
def test_objects_with_unknown_positions_are_offered_to_be_counted(number, x, y):
    source = csv({number: ROW, x: X, y: Y, "Size in pixels": AREA, "Mean": AREA / 3})
    for column in ({}, {"x": x, "y": y}):
        with pytest.raises(InputError, match="use --objects"):
            read(source, column=column)
    found = read(source, column=column, objects=True, bin=100)
    np.testing.assert_allclose(found.values[0], per_bin())
