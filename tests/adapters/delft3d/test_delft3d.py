import json
import struct

import netCDF4
import numpy as np
import pandas as pd
import pytest

import forebay as fb
from forebay_adapters.delft3d.adapter import Delft3d
from kit import days, value_of


def column(path, name, **options):
    return fb.read(path, select=[name], **options).iloc[:, 0]


@pytest.mark.parametrize("index", range(11))
def test_real_files(data, index):
    expected = json.loads((data / "delft3d" / "expected.json").read_text(encoding="utf-8"))[index]
    path, checks = data / "delft3d" / expected["file"], expected["checks"]
    for check in checks["values"]:
        place = check.get("station") or ",".join(map(str, check.get("cell", [])))
        name, note = "@".join(filter(None, [check.get("constituent", check["variable"]), place])), check.get("note", "")
        # A raw layer that holds a fill is asked for by its index; the others by what they are.
        layer = f"@layer {check['layer']}" if "fill" in note else "@bottom" if note == "bottom" else ""
        found = column(path, name + layer)
        assert len(found) == checks["n_times"]
        if "minutes" in check:
            assert found[pd.Timedelta(minutes=check["minutes"])] == check["value"]
            continue
        assert found.index[[0, -1]].tolist() == pd.to_datetime([checks["first_time"], checks["last_time"]]).tolist()
        missing = note.startswith(("dry", "inactive")) or "fill" in note
        np.testing.assert_equal(found[check["time"]], np.nan if missing else check["value"])


def raw(path, *names):
    with netCDF4.Dataset(path) as file:
        return [np.ma.filled(file[name][:].astype(float), np.nan) for name in names]


def test_a_map_is_the_area_weighted_mean_of_its_wet_cells(data):
    path = data / "delft3d" / "manzese_1d2d_small_map.nc"
    level, depth, area = raw(path, "mesh2d_s1", "mesh2d_waterdepth", "mesh2d_flowelem_ba")
    wet = depth[-1] > 0
    assert wet.sum() == 1824 - 1560
    assert column(path, "s1").iloc[-1] == pytest.approx(np.average(level[-1, wet], weights=area[wet]), rel=1e-12)
    path = data / "delft3d" / "trim-f34_wgs84.nc"
    level, kind, area = raw(path, "S1", "KCS", "GSQS")
    assert column(path, "S1").iloc[-1] == pytest.approx(np.average(level[-1, kind == 1], weights=area[kind == 1]))


def test_bottom_and_depth_mean_of_z_layers(data):
    path = data / "delft3d" / "brusdalsvatnet_his.nc"
    temperature, interfaces = (values[-1, 1] for values in raw(path, "temperature", "zcoordinate_w"))
    wet = temperature > -999
    assert column(path, "temperature@ObservationPoint02", layer="bottom").iloc[-1] == temperature[wet][0]
    mean = np.average(temperature[wet], weights=np.diff(interfaces)[wet])
    assert column(path, "temperature@ObservationPoint02@depth_mean").iloc[-1] == pytest.approx(mean)


def test_depth_mean_of_sigma_layers(data):
    path = data / "delft3d" / "trih-f34.nc"
    speed, sigma = raw(path, "ZCURU", "SIG_INTF")
    assert column(path, "ZCURU@W1@depth_mean").iloc[-1] == pytest.approx(speed[-1, :, 0] @ -np.diff(sigma))


def netcdf(path, time="time", /, form="NETCDF4", units="hours since 2001-01-01 00:00:00", **variables):
    """A synthetic file of two steps. Each variable is (dimensions, values, attributes)."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, (dimensions, values, *more) in {time: (time, [0, 1], {"units": units}), **variables}.items():
            values = np.array(values)
            if values.dtype.kind == "U":
                values, dimensions = np.array([list(v.ljust(20)) for v in values], "S1"), f"{dimensions} length"
            for dimension, size in zip(dimensions.split(), values.shape):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, "S1" if values.dtype == "S1" else "f8", dimensions.split())
            variable.setncatts(more[0] if more else {})
            variable[:] = values
    return path


def test_new_history_files_and_their_quality_outputs(tmp_path):
    path = netcdf(
        tmp_path / "a_his.nc",
        station_name=("station", ["Dam", "Dam", "Bay"]),
        water_quality_output_1=(
            "time station",
            [[1, 2, 9.96921e36], [4, 5, 6]],
            {"long_name": "Chlfa", "units": "(mg/m3)"},
        ),
    )
    frame = fb.read(path)
    np.testing.assert_array_equal(frame[["Chlfa@Dam", "Chlfa@Dam (2)", "Chlfa@Bay"]], [[1, 2, np.nan], [4, 5, 6]])
    assert frame.attrs["units"]["Chlfa@Bay"] == "mg/m3"


def test_water_quality_maps_have_their_surface_first(tmp_path):
    path = netcdf(
        tmp_path / "waq_map.nc",
        "nTimesDlwq",
        mesh2d_flowelem_ba=("mesh2d_nFaces", [1, 3]),
        mesh2d_Chlfa=("nTimesDlwq mesh2d_nLayersDlwq mesh2d_nFaces", [[[8, 4], [2, 2]]] * 2),
        mesh2d_2d_Chlfa=("nTimesDlwq mesh2d_nFaces", [[7, 3]] * 2),
    )
    assert [column(path, name).iloc[0] for name in ("Chlfa", "Chlfa@bottom", "Chlfa@depth_mean", "Chlfa@1")] == [
        5,
        2,
        4,
        4,
    ]


def test_partitions_are_read_together_without_their_ghost_cells(tmp_path):
    for number, (levels, domains, cells) in enumerate([([1, 2, 99], [0, 0, 1], [1, 2, 3]), ([99, 5], [0, 1], [2, 3])]):
        netcdf(
            tmp_path / f"lake_000{number}_map.nc",
            mesh2d_s1=("time mesh2d_nFaces", [levels] * 2),
            mesh2d_flowelem_ba=("mesh2d_nFaces", cells),
            mesh2d_flowelem_domain=("mesh2d_nFaces", domains),
            mesh2d_flowelem_globalnr=("mesh2d_nFaces", cells),
        )
    for name in ("lake_*_map.nc", "lake_0001_map.nc"):
        assert column(tmp_path / name, "s1").tolist() == [(1 + 2 * 2 + 3 * 5) / 6] * 2
    assert column(tmp_path / "lake_*_map.nc", "s1@2").tolist() == [5, 5]
    (tmp_path / "lake_0001_map.nc").unlink()
    with pytest.raises(fb.InputError, match="Partition 0001"):
        column(tmp_path / "lake_0000_map.nc", "s1")


def test_plain_cf_with_a_calendar_and_a_grid(tmp_path):
    path = netcdf(
        tmp_path / "rain.nc",
        units="days since 2004-02-28",
        lat=("lat", [0, 60], {"units": "degrees_north"}),
        rain=("time lat lon", [[[3], [6]]] * 2),
    )
    with netCDF4.Dataset(path, "a") as file:
        file["time"].calendar = "noleap"
    assert column(path, "rain").to_dict() == pytest.approx(
        {pd.Timestamp("2004-02-28"): 4, pd.Timestamp("2004-03-01"): 4}
    )


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_a_truncated_netcdf_is_refused(tmp_path, form):
    path = netcdf(tmp_path / "a.nc", form=form, q=("time cell", np.ones((2, 50)), {"units": "m"}))
    assert column(path, "q").tolist() == [1, 1]
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:-8])
    with pytest.raises(fb.InputError, match="cut short"):
        fb.read(tmp_path / "cut.nc")


def test_binary_history(tmp_path):
    head = b" " * 120 + b"T0: 2001/01/01-00:00:00  (scu=      60s)" + struct.pack("<ii", 2, 2)
    names = b"A".ljust(20) + b"B".ljust(20) + b"".join(struct.pack("<i", 1) + name.ljust(20) for name in (b"x", b"y"))
    content = head + names + struct.pack("<i4f", 0, 1, 2, 3, 4) + struct.pack("<i4f", 90, 5, 6, -999, 8)
    (tmp_path / "a.his").write_bytes(content)
    frame = fb.read(tmp_path / "a.his")
    np.testing.assert_array_equal(frame.loc["2001-01-01 01:30", ["A@x", "B@x", "A@y", "B@y"]], [5, 6, np.nan, 8])
    (tmp_path / "a.his").write_bytes(content[:-3])
    with pytest.raises(fb.InputError, match="cut short"):
        fb.read(tmp_path / "a.his")


def bounded(path, stamps, bounds, methods="", time="time", place="station"):
    """A history in days from 1 January 2001, whose values count from 1."""
    about = {"cell_methods": methods} if methods else {}
    return netcdf(
        path,
        time,
        **{time: (time, stamps, {"units": "days since 2001-01-01", "bounds": "spans"})},
        spans=(f"{time} two", bounds),
        q=(f"{time} {place}", np.arange(1, len(stamps) + 1)[:, None], {"units": "m3/s", **about}),
    )


@pytest.mark.parametrize(
    ("methods", "time", "place"),
    [("time: point", "time", "station"), ("", "nTimesDlwq", "nStations"), ("", "time", "station")],
)
def test_a_model_gives_values_for_their_own_time_whatever_the_bounds(tmp_path, methods, time, place):
    path = bounded(tmp_path / "a_his.nc", [0, 1, 2, 3], [[0, 0], [0, 1], [1, 2], [2, 3]], methods, time, place)
    assert column(path, "q").to_dict() == dict(zip(pd.date_range("2001-01-01", periods=4), [1, 2, 3, 4]))
    assert value_of("his.q", days(3), data={"his": {"file": str(path)}}).tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    ("stamps", "bounds", "methods", "time", "means"),
    [
        ([0, 1, 2], [[0, 0], [0, 1], [1, 2]], "time: mean", "time", [2, 3]),
        ([0, 1, 2], [[0, 0], [0, 1], [1, 2]], "nTimesDlwq: nStations: mean", "nTimesDlwq", [2, 3]),
        ([0.5, 1.5], [[0, 1], [1, 2]], "", "time", [1, 2]),
        ([1, 2], [[1, 0], [2, 1]], "area: mean time: mean", "time", [1, 2]),
    ],
)
def test_a_mean_is_for_its_bounds(tmp_path, stamps, bounds, methods, time, means):
    path = bounded(tmp_path / "a.nc", stamps, bounds, methods, time)
    assert value_of("his.q", days(2), data={"his": {"file": str(path)}}).tolist() == means


def test_means_that_do_not_meet_are_warned_of(tmp_path):
    path = bounded(tmp_path / "a.nc", [0, 1], [[0, 0.25], [1, 1.25]], "time: mean")
    assert "leave gaps" in Delft3d().read(path)["q@0"].warnings[0]


SEGMENTS = "nTimesDlwq mesh2d_nLayersDlwq mesh2d_nFaces"
# A square of 4 m2 and a triangle of 1 m2
NODES = {
    "mesh2d_node_x": ("nodes", [0, 2, 2, 0, 3]),
    "mesh2d_node_y": ("nodes", [0, 0, 2, 2, 0]),
    "mesh2d_face_nodes": ("mesh2d_nFaces corners", [[1, 2, 3, 4], [2, 5, 3, -999]], {"start_index": 1}),
}


@pytest.mark.parametrize("dry", [-999, 0])
@pytest.mark.parametrize(
    ("measures", "areas"),
    [
        ("volume: water", NODES),
        ("area: plan volume: water", {"plan": ("mesh2d_nFaces", [4, 1])}),
        ("volume: water", {"mesh2d_Surf": (SEGMENTS, [[[0, 0], [4, 0]], [[4, 1], [4, 1]]])}),
    ],
)
def test_a_water_quality_map_is_weighed_by_area_where_it_is_wet(tmp_path, measures, areas, dry):
    path = netcdf(
        tmp_path / "waq_map.nc",
        "nTimesDlwq",
        water=(SEGMENTS, [[[0, 0], [8, 0]], [[4, 30], [12, 10]]]),
        mesh2d_Chlfa=(SEGMENTS, [[[dry, dry], [7, dry]], [[10, 60], [2, 20]]], {"cell_measures": measures}),
        **areas,
    )
    assert column(path, "Chlfa").tolist() == [7, (4 * 10 + 60) / 5]
    assert column(path, "Chlfa@bottom").tolist() == [7, (4 * 2 + 20) / 5]
    assert column(path, "Chlfa@depth_mean").tolist() == [7, (4 * 4 + 50) / 5]
    np.testing.assert_equal(column(path, "Chlfa@1").values, [np.nan, 60])


def test_cells_in_degrees_are_smaller_towards_the_pole(tmp_path):
    path = netcdf(
        tmp_path / "a_map.nc",
        grid=("", 0, {"face_node_connectivity": "corners", "node_coordinates": "lon lat"}),
        lon=("nodes", [0, 1, 1, 0] * 2),
        lat=("nodes", [-1, -1, 1, 1, 59, 59, 61, 61], {"units": "degrees_north"}),
        corners=("four faces", np.arange(8).reshape(2, 4).T),
        s1=("time faces", [[3, 6]] * 2, {"mesh": "grid"}),
    )
    assert column(path, "s1").tolist() == pytest.approx([4, 4])


def test_a_map_without_areas_is_warned_of(tmp_path):
    path = netcdf(tmp_path / "a_map.nc", s1=("time faces", [[3, 6]] * 2))
    assert "no areas" in Delft3d().read(path)["s1"].warnings[0]


@pytest.mark.parametrize(("zone", "seconds"), [(" -05:00", -18000), (" +0530", 19800), ("Z", 0), ("", None)])
def test_the_zone_of_the_time_units_is_passed_on(tmp_path, zone, seconds):
    units = f"hours since 2001-01-01 00:00:00{zone}"
    (tmp_path / "a.bc").write_text(
        f"[forcing]\nName=a\nFunction=timeseries\nQuantity=time\nUnit={units}\nQuantity=q\nUnit=m\n0 1\n1 2\n"
    )
    for path in (netcdf(tmp_path / "a.nc", units=units, q=("time", [1, 2])), tmp_path / "a.bc"):
        (series,) = Delft3d().read(path).values()
        assert series.times[0] == np.datetime64("2001-01-01")
        assert series.zone == seconds
