"""What is a replicate, a time or a position. Each form gives the right numbers, or a question."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from making import make_model
from qrdash.errors import InputError
from qrdash.io.data import ReadOptions, Upload, preview, read_data
from qrdash.tasks.warnings.kinds import WarningKind, kinds_of

STILL = {"diffusion": 1}
LINE = make_model([400], duration=24, u=STILL)
X = np.arange(8) * 50 + 25
U = np.array([1.5, 2.25, 0.125, 4, 5.5, 0.75, 7, 8.5])


def rows(header, *forms):
    """Each form is a block of rows, in which u is the final value and w twice that."""
    cells = [
        {"x": x, "u": u, "w": 2 * u, "a": x - 25, "b": x + 25, "i": i}
        for i, (x, u) in enumerate(zip(X, U, strict=True))
    ]
    lines = [form.format(**each) for form in forms for each in cells]
    return "\n".join([header] * bool(header) + lines) + "\n"


def upload(content):
    return Upload("data.csv", content.encode()) if isinstance(content, str) else content


def read(content, model=LINE, **options):
    return read_data(upload(content), model, ReadOptions(**options))


def assert_series(found, age=24):
    np.testing.assert_array_equal(found.points.axes[0], X)
    np.testing.assert_array_equal([found.values, found.earlier[0].values], [[U], [2 * U]])
    assert [state.age for state in found.earlier] == pytest.approx([age])


@pytest.mark.parametrize(
    "names",
    [
        *("Ch1,Ch2", "C1,C2", "Channel 1,Channel 2", "Density ch1,Density ch2", "Z1,Z2"),
        *("u (control),u (drug)", "Density (control),Density (drug)", "u,u (drug)"),
        *("Density 1 (control),Density 2 (drug)", "Control Rep 1,Drug Rep 2", "Clone 1,Clone 2"),
        *("u (1 nM),u (2 nM)", "u_10,u_20", "Density_0,Density_1", "X0,X12", "D1,D2", "Y0,Y1"),
        *("Slice 1,Slice 2", "1%,10%", "GFP 488,GFP 561", "Mean1,Mean2", "u_0,u_100"),
        *("s_2D,s_3D", "2D culture,3D culture"),
    ],
)
def test_unlike_columns_are_asked_about(names):
    content = rows(f"x,{names}", "{x},{u},{w}")
    seen = preview(upload(content), model=LINE)
    for name in names.split(","):
        assert repr(name) in str(seen.problem)
        assert name in seen.choices["column"]
    assert seen.columns["x"] == ("x",)
    np.testing.assert_array_equal(seen.likeliest.preview.measurements.values, [U])
    np.testing.assert_array_equal(read(content, column={"u": name}).values, [2 * U])
    assert preview(upload(content)).measurements.counts is None


def test_a_chosen_header_that_fits_two_conditions_is_asked_about():
    with pytest.raises(InputError, match=r"Several columns.*'Density \(drug\)'"):
        read(rows("x,Density (wt),Density (drug)", "{x},{u},{w}"), column={"u": "Density"})


@pytest.mark.parametrize(
    "names",
    [
        *("Rep 1,Rep 3", "rep_A,rep_B", "u (rep 1),u (rep 2)", "Rep1_density,Rep2_density"),
        *("Dens1,Dens2", "u1,u2", "u (1),u (2)", "Y1,Y2", "R1,R2", "Well A1,Well A2"),
        *("Density 1 (cells/mm²),Density 2 (cells/mm²)", "Control:Y1,Control:Y2"),
    ],
)
def test_plain_replicates_are_averaged(names):
    found = read(rows(f"x,{names}", "{x},{u},{w}"))
    np.testing.assert_array_equal(found.values, [1.5 * U])


def test_counted_columns_that_differ_by_more_than_noise_get_a_warning():
    x = np.linspace(0, 400, 40)
    noise = np.random.default_rng(0).normal(0, 0.2, (2, 40))
    alike = {"x": x, "Density 1": 1 + noise[0], "Density 2": 1 + noise[1]}
    assert not read(alike).notes
    grown = alike | {"Density 2": 2 + noise[1]}
    assert kinds_of(read(grown).notes) == [WarningKind.UNLIKE_COLUMNS_AVERAGED]
    series = {name: np.tile(values, 2) for name, values in grown.items()}
    series["t"] = np.repeat([0, 1], len(x))
    assert WarningKind.UNLIKE_COLUMNS_AVERAGED in kinds_of(read(series).notes)


@pytest.mark.parametrize(
    "names",
    ["Mean,SD,N", "u (mean),u (SD),u (n)", "Density,S.E.M.,%CV", "AvgDens,DensSD,n", "u,u (SEM),N"],
)
def test_a_mean_is_read_without_its_statistics(names):
    np.testing.assert_array_equal(read(rows(f"x,{names}", "{x},{u},{w},3")).values, [U])


@pytest.mark.parametrize(
    "names",
    [
        *("X0,X24", "Density_0,Density_24", "u.0,u.24", "X0h,X24h", "u0h,u24h", "T0,T24"),
        *("00:00,24:00", "0:00:00,1 day 00:00", "30 min,24.5 h", "u (0 h),u (24 h)"),
        *("0 h Mean,24 h Mean", "2024-01-03 09:00,2024-01-04 09:00", "0h30,24h30"),
    ],
)
def test_times_in_headers_are_read(names):
    assert_series(read(rows(f"x,{names}", "{x},{w},{u}")))


def test_means_and_deviations_may_alternate_under_times():
    head = "x,0 h Mean,0 h SD,24 h Mean,24 h SD"
    assert_series(read(rows(head, "{x},{w},1,{u},2")))


def test_numbers_that_do_not_span_the_duration_are_times_only_on_request():
    assert_series(read(rows("x,X0,X12", "{x},{w},{u}"), layout="wide"), 12)
    guessed = read(rows("x,X0,X24", "{x},{w},{u}"))
    assert WarningKind.HEADERS_READ_AS_TIMES in kinds_of(guessed.notes)


def test_frames_need_their_interval():
    content = rows("x,Frame 1,Frame 3", "{x},{w},{u}")
    with pytest.raises(InputError, match=r"'Frame 1', 'Frame 3' are frames.*--frame-interval"):
        read(content)
    assert_series(read(content, frame_interval=12))
    assert_series(preview(upload(content), model=LINE).likeliest.preview.measurements)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Condition", "control", "drug"),
        ("Channel", "1", "2"),
        ("Sample", "WT", "KO"),
        ("Dose", "0", "10"),
        ("Statistic", "mean", "sd"),
        ("Treatment", "drug", "none"),
        ("Stage", "0", "24"),
    ],
)
def test_unlike_rows_are_asked_about(header, first, second):
    content = rows(f"x,{header},u", f"{{x}},{first},{{u}}", f"{{x}},{second},{{w}}")
    seen = preview(upload(content), model=LINE)
    assert (seen.problem.field, repr(header) in seen.problem.cause) == ("where", True)
    np.testing.assert_array_equal(seen.likeliest.preview.measurements.values, [U])
    both = read(content, where={header: [first, second]})
    np.testing.assert_array_equal(both.values, [1.5 * U])


def test_many_times_under_an_unknown_header_are_not_averaged():
    table = {"x": np.tile(X, 40), "step": np.repeat(np.arange(40), 8), "u": np.tile(U, 40)}
    with pytest.raises(InputError, match="differ in 'step'"):
        read(table)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("Rep", "a", "b"), ("Sample", "S1", "S2"), ("variable", "Rep 1", "Rep 2")],
)
def test_rows_of_replicates_are_averaged(header, first, second):
    found = read(rows(f"x,{header},u", f"{{x}},{first},{{u}}", f"{{x}},{second},{{w}}"))
    np.testing.assert_array_equal(found.values, [1.5 * U])
    assert not found.notes


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Time", "00:00:00", "24:00:00"),
        ("Time (hh:mm)", "12:00", "36:00"),
        ("Time", "02:00", "1 day 02:00"),
        ("Time", "0", "1.00:00:00"),
        ("Time", "90 min", "25.5 h"),
        ("Time (h)", "30 min", "24.5"),
        ("Time", "PT0H", "PT23H60M"),
        ("Time", "2024-01-03T09:00:00Z", "2024-01-04T10:00:00+01:00"),
        ("Time", "12/01/2024 9:00", "13/01/2024 9:00"),
        ("Timestamp", "1/3/2024 9:00 PM", "1/4/2024 9:00 PM"),
        ("Date", "31.01.2024", "01.02.2024"),
        ("Date,Time", "2024-01-03,09:00", "2024-01-04,09:00"),
        ("Date,Time", "2024-01-03,00:00:00", "2024-03-04,24:00:00"),
        ("Date Time,Elapsed", "1/3/2024 9:00,0", "2/3/2024 9:05,24"),
        ("Time,Elapsed time (h)", "09:00,0", "09:10,24"),
        ("Time,Hours", "2024-01-03 09:00,0", "2024-01-09 09:00,24"),
        ("variable", "0 h", "24 h"),
    ],
)
@pytest.mark.parametrize("separator", ",\t")
def test_times_in_cells_are_read(header, first, second, separator):
    content = rows(f"x,{header},u", f"{{x}},{first},{{w}}", f"{{x}},{second},{{u}}")
    assert_series(read(content.replace(",", separator)))


@pytest.mark.parametrize(
    "moments",
    [
        pd.to_datetime(["2024-01-03 09:00", "2024-01-04 09:00"]),
        pd.to_datetime(["2024-01-03 09:00", "2024-01-04 09:00"], utc=True),
        pd.to_timedelta([0, 24], unit="h"),
        np.array([dt.timedelta(hours=1), dt.timedelta(hours=25)], dtype=object),
    ],
)
def test_pandas_times_are_read(moments):
    long = pd.DataFrame({"x": [*X, *X], "time": moments.repeat(8), "u": [*(2 * U), *U]})
    assert_series(read(long))
    assert_series(read(long.pivot(index="x", columns="time", values="u")))
    assert_series(read(pd.DataFrame([2 * U, U], moments, X)))


@pytest.mark.parametrize(
    ("header", "cell", "unit"),
    [
        ("Days", "1", "d"),
        ("Time_ms", "1", "ms"),
        ("t", "90 min", "min"),
        ("t (mm:ss)", "1:30", "min"),
    ],
)
def test_units_are_recorded(header, cell, unit):
    seen = preview(upload(rows(f"x,{header},u", f"{{x}} mm,{cell},{{u}}")))
    assert seen.units == {"length": "mm", "time": unit}


def test_where_takes_a_time_as_the_file_writes_it():
    forms = "{x},3.1.2024 9:00,{w}", "{x},4.1.2024 9:00,{u}", "{x},5.1.2024 9:00,0"
    assert_series(read(rows("x,Time,u", *forms), where={"Time": "4.1.2024 9:00"}))


@pytest.mark.parametrize(
    ("forms", "message"),
    [
        (("{x},21:00,{w}", "{x},09:00,{u}"), "past midnight"),
        (("{x},0 h,{w}", "{x},later,{u}"), "Row 10 has 'later'.*a time belongs"),
        (("{x},2024-01-03,{w}", "{x},24 h,{u}"), "do not compare"),
    ],
)
def test_unclear_times_are_refused(forms, message):
    with pytest.raises(InputError, match=message):
        read(rows("x,Time,u", *forms))


@pytest.mark.parametrize(
    "forms",
    [
        ("{x},0.00{i},{w}", "{x},24.00{i},{u}"),
        ("{x},0,{w}", "{x},24.00{i},{u}"),
        ("{x},2024-01-03 09:00:0{i},{w}", "{x},2024-01-04 09:0{i}:00,{u}"),
    ],
)
def test_tiles_seconds_apart_are_one_state(forms):
    found = read(rows("x,Time (h),u", *forms))
    assert_series(found)
    assert WarningKind.CLOSE_TIMES_JOINED not in kinds_of(found.notes)


def test_a_slow_scan_is_told_and_close_states_stay_apart():
    slow = read(rows("x,Time (h),u", "{x},0.{i},{w}", "{x},24.{i},{u}"))
    assert WarningKind.CLOSE_TIMES_JOINED in kinds_of(slow.notes)
    close = read(rows("x,Time (h),u", "{x},0,{w}", "{x},0.001,{w}", "{x},24,{u}"))
    assert len(close.earlier) == 2
    np.testing.assert_array_equal(read(rows("x,Time (s),u", "{x},{i},{u}")).values, [U])


def test_wells_seconds_apart_are_replicates():
    forms = "{x},0,1,{w}", "{x},0.01,2,{w}", "{x},24,1,{u}", "{x},24.01,2,{u}"
    found = read(rows("x,Time (h),Rep,u", *forms))
    assert_series(found)
    assert found.counts.min() == 2


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Bin,Density", "{a}-{b},{u}"),
        ("Distance\tu", "{a} - {b}\t{u}"),
        ("x,u", '"[{a}, {b})",{u}'),
        ("x,u", '"({a},{b}]",{u}'),
        ("Range;u", "{a}–{b} µm;{u}"),
        ("Zone,Note,u", "{a}.0 to {b}.0,ok,{u}"),
        ("x\tu", "{x} µm\t{u}"),
        ("", "{a}-{b},{u}"),
        ("x,Confluence", "{x},{u}%"),
        ("x;u", "{x};{u} %"),
        ("X0,Y0", "{x},{u}"),
    ],
)
def test_bins_lengths_and_percentages_are_numbers(header, form):
    found = read(rows(header, form))
    np.testing.assert_array_equal([found.points.axes[0], found.values[0]], [X, U])


def test_bins_may_be_negative_headers_or_a_pandas_index():
    found = read(rows("x,u", "-{b}--{a},{u}"), corner=-400)
    np.testing.assert_array_equal(found.values, [U[::-1]])
    bins = pd.interval_range(0, 400, 8)
    np.testing.assert_array_equal(read(pd.Series(U, bins)).points.axes[0], X)
    assert_series(read(pd.DataFrame([2 * U, U], pd.Index([0, 24], name="t"), bins)))


def test_percentages_with_decimal_commas_and_among_plain_numbers():
    np.testing.assert_array_equal(read(rows("x;u", "{x};{u}%").replace(".", ",")).values, [U])
    with pytest.raises(InputError, match="all as percentages"):
        read(rows("x,u", "{x},{u}").replace("5.5", "55%"))


@pytest.mark.parametrize("missing", [None, "zero"])
def test_a_starred_value_is_left_out(missing):
    found = read(rows("x,Rep 1,Rep 2", "{x},{u},{u}").replace(",5.5,", ",99*,"), missing=missing)
    np.testing.assert_array_equal(found.values, [U])
    assert kinds_of(found.notes) == [WarningKind.STARRED_VALUES_DROPPED]
    assert 225 not in read(rows("x,u", "{x},{u}").replace("225", "225*")).points.axes[0]


def test_headers_that_span_unnamed_columns_are_told():
    found = read(rows("Position,0 h,,,24 h,,", "{x},{w},0.1,3,{u},0.2,3"))
    assert_series(found)
    assert "'0 h', '24 h' each span 3 columns" in found.notes[0]
    assert_series(read(rows("x,0 h,,,24 h,,\n,Mean,SD,N,Mean,SD,N", "{x},{w},1,3,{u},2,3")))


@pytest.mark.parametrize(
    ("head", "form"),
    [
        ("% Nodes:  8\n% Length unit:   µm\n% x    c (mol/m^3) @ t=0   c (mol/m^3) @ t=24", "   "),
        ("% Nodes,8\n% Length unit,µm\n% X,c (mol/m^3) @ t=0,c (mol/m^3) @ t=24", ","),
        ("% Length unit: µm\n% x   c @ t=0, k=1   c @ t=24, k=1", "  "),
    ],
)
def test_comsol_exports(head, form):
    content = rows(head, form.join(["{x}", "{w}", "{u}"]))
    assert_series(read(content))
    assert preview(upload(content)).units["length"] == "µm"


def test_imagej_image_to_results_is_a_matrix():
    pixels = np.arange(24.0).reshape(3, 8)
    table = pd.DataFrame(pixels, ["Y0", "Y1", "Y2"], [f"X{n}" for n in range(8)])
    found = read(table.to_csv(index_label=" "), make_model([8, 3], u=STILL))
    np.testing.assert_array_equal(found.values, [pixels.T])


@pytest.mark.parametrize("first", ["{x}", "{a}"])
def test_imagej_multi_plot_gives_each_profile_its_positions(first):
    content = rows("X0,Y0,X1,Y1", first + ",{w},{x},{u}")
    with pytest.raises(InputError, match="'Y0', 'Y1'"):
        read(content)
    found = read(content, column={"u": "Y1"})
    np.testing.assert_array_equal([found.points.axes[0], found.values[0]], [X, U])


def test_one_column_with_decimal_commas():
    values = [11.5, 9.25, 30.5, 4.5, 17.5, 60.5, 7.5, 8.5]
    content = "".join(f"{value}\n" for value in values).replace(".", ",")
    with pytest.raises(InputError, match="the comma may mark decimals"):
        read(content)
    for found in (read(content, decimal="comma"), read("Density\n" + content)):
        np.testing.assert_array_equal(found.values, [values])
    np.testing.assert_array_equal(read(rows("", "0,{i}5")).values, [(np.arange(8) * 10 + 5) / 100])
    np.testing.assert_array_equal(read(rows("", "{x},{i}")).values, [np.arange(8)])
    rising = "".join(f"{n * n},{n}\n" for n in range(8))
    assert WarningKind.DECIMAL_COMMA_POSSIBLE in kinds_of(read(rising).notes)


def test_a_table_of_bins_keeps_its_first_row_and_drops_a_total():
    content = rows("Bin,Density", "{a}-{b},{u}")
    with pytest.raises(InputError, match="Row 2 has 'lost'"):
        read(content.replace(",1.5", ",lost"))
    np.testing.assert_array_equal(read(content.replace(",1.5", ",")).values, [[np.nan, *U[1:]]])
    np.testing.assert_array_equal(read(content + "Total,30\n").values, [U])


def test_bins_may_stand_beside_two_rows_of_headers():
    head = ",0 h,,24 h,\nBin,Rep 1,Rep 2,Rep 1,Rep 2"
    assert_series(read(rows(head, "{a}-{b},{w},{w},{u},{u}")))


def test_bare_numbers_far_from_zero_may_not_be_times():
    content = rows("x,405,488", "{x},{w},{u}")
    assert WarningKind.HEADERS_READ_AS_TIMES in kinds_of(read(content).notes)
    assert not read(content, layout="wide").notes
    assert not read(rows("x,24,48", "{x},{w},{u}")).notes
    chosen = read(content, column={"u": "405"})
    np.testing.assert_array_equal(chosen.values, [2 * U])
    assert chosen.earlier == chosen.notes == ()


def test_2d_and_3d_are_days_only_beside_other_times():
    assert read(rows("x,density_2D", "{x},{u}")).time is None
    assert_series(read(rows("x,u_1D,u_2D", "{x},{w},{u}")), age=1)
    assert_series(read(rows("x,u_2D,u_3D", "{x},{w},{u}"), layout="wide"), age=1)
