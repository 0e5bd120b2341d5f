import json

import numpy as np
import pytest
from support import SHARED_DATA, manglings, needs_shared_data, written

from headmorph.core import HeadMorphError, read_landmarks, write_landmarks

PICKED = '<!DOCTYPE PickedPoints><PickedPoints><point z="-3" y="2" x="1.5" name="prn" active="1"/>'
PICKED += '<point x="0" y="0" z="0" name="sn" active="0"/>'
PICKED += '<point x="4" y="5" z="6" name="ex_l" active="1"/></PickedPoints>'
FCSV = "# Markups fiducial file version = 4.8\n# CoordinateSystem = 0\n"
FCSV += "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n"
FCSV += "a,-1.5,-2,-3,0,0,0,1,1,1,0,prn,,\nb,-4,-5,6,0,0,0,1,1,1,0,ex_l,,\n"
MARKUPS = [
    {"label": "prn", "position": [-1.5, -2, -3]},
    {"label": "sn", "position": "", "positionStatus": "undefined"},
    {"label": "ex_l", "position": [-4, -5, 6]},
]
NAMED = [
    "prn,1.5,2,-3\nex_l,4,5,6",
    "Picked on Monday\nname,x,y,z\n\nprn, 1.5, 2, -3\nex_l, 4, 5, 6\n,,,\n",
    "Z;Y;X;Label\n-3;2;1,5;prn\n6;5;4;ex_l\n".encode("utf-16"),
    "# comment\nprn  1.5 2 -3\nex_l 4   5 6\n".encode("utf-8-sig"),
    "Tête 3\nPunkt\tX (mm)\tY (mm)\tZ (mm)\nprn\t1,5\t2\t-3\nsn\tNA\tNA\tNA\nex_l\t4\t5\t6".encode(
        "latin-1"
    ),
    json.dumps({"landmarks": {"prn": [1.5, 2, -3], "ex_l": [4, 5, 6]}, "seconds": 1}),
    json.dumps(
        [{"id": "prn", "coordinates": [1.5, 2, -3]}, {"name": "ex_l", "x": 4, "y": 5, "z": 6}]
    ),
    json.dumps({"markups": [{"coordinateSystem": "RAS", "controlPoints": MARKUPS}]}),
    PICKED,
    FCSV,
    "Version 1.0\n2\nprn  1.5  2  -3\nex_l  4  5  6\n",
]
NUMBERED = [
    "1.5,2,-3\n4,5,6",
    "x;y;z\n1,5;2;-3\n4;5;6",
    "2\n1.5 2 -3\n4 5 6\n",
    "1,1.5,2,-3\n2,4,5,6",
    "[[1.5, 2, -3], [4, 5, 6]]",
    "version: 1\nn_points:  2\n{\n1.5 2 -3\n4 5 6\n}\n",
    "LM3=2\n3 4 -6\n8 10 12\nCURVES=1\nPOINTS=1\n9 9 9\nID=a\nSCALE=0.5\n",
    json.dumps({"version": 2, "labels": [], "landmarks": {"points": [[1.5, 2, -3], [4, 5, 6]]}}),
]


def read(folder, content, *arguments, **options):
    points = read_landmarks(written(folder, "points.txt", content), *arguments, **options)
    return {name: point.tolist() for name, point in points.items()}


@pytest.mark.parametrize("content", NAMED, ids=range(len(NAMED)))
def test_named_points_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == {"prn": [1.5, 2, -3], "ex_l": [4, 5, 6]}


@pytest.mark.parametrize("content", NUMBERED, ids=range(len(NUMBERED)))
def test_points_with_no_names_are_numbered_or_given_names(tmp_path, content):
    assert read(tmp_path, content) == {"1": [1.5, 2, -3], "2": [4, 5, 6]}
    assert read(tmp_path, content, names=["", "sn"]) == {"sn": [4, 5, 6]}


def test_a_missing_point_keeps_its_number(tmp_path):
    assert list(read(tmp_path, "NA,NA,NA\n1,2,3\nnan,nan,nan\n4,5,6")) == ["2", "4"]


def test_one_specimen_is_chosen_by_its_image(tmp_path):
    content = "LM=1\n1 2\nIMAGE=C:\\photos\\Ann.JPG\nSCALE=9\nLM=1\n3 4\nID=bo\n"
    assert read(tmp_path, content, "xy", specimen="ann.png") == {"1": [1, 2]}
    with pytest.raises(HeadMorphError, match="2 specimens"):
        read(tmp_path, content, "xy")


def test_menpo_gives_pixels_as_row_and_column(tmp_path):
    content = {"landmarks": {"points": [[10, 20]]}, "labels": [{"label": "prn", "mask": [0]}]}
    assert read(tmp_path, json.dumps(content), "xy") == {"prn": [20, 10]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("prn,1,2,3\nsn,1,x,3", "Line 2"),
        ("prn,1,2,3\nprn,1,2,4", "second time"),
        ("prn,1,5,2,5,3,5", "more than 3 coordinates"),
        ("#VALUE!,2,3\n4,5,6", "Line 1"),
        ("1.5,x,y\n4,5,6", "Line 1"),
        ("prn,1e999,2,3", "Line 1"),
        ("{", "not JSON"),
        ('{"a": "b"}', "not of landmarks"),
        ("[" * 100_000, "not of landmarks"),
        ("[[1, 2]]", "not 3 finite numbers"),
        (PICKED[:-9], "damaged XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
        ("version: 1\nn_points: 68\n{\n1 2 3\n", "promises 68"),
        ("LM3=999999999\n1 2 3\n", "does not match"),
        (FCSV.replace("= 0", "= IJK"), "IJK"),
        (b"PK\x03\x04\x14\0\0\0", "not a text file"),
        ("Some words", "holds no points"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, message):
    with pytest.raises(HeadMorphError, match=f"points.txt.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("ending", [".csv", ".PP", ".fcsv", ".mrk.json"])
def test_what_is_written_reads_back(tmp_path, rng, ending):
    points = {name: rng.normal(size=3) * 0.1 for name in ("prn", '=a,"b"', "<é&>")}
    write_landmarks(points, tmp_path / f"a{ending}")
    again = read_landmarks(tmp_path / f"a{ending}")
    assert list(again) == list(points)
    assert np.allclose(list(again.values()), list(points.values()), rtol=0, atol=1e-9)


def test_a_name_is_never_a_formula_in_a_table(tmp_path):
    write_landmarks({"=1+1": [0, 0, 0]}, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text("utf-8").splitlines()[1].startswith("'=")


@pytest.mark.parametrize("seed", range(len(NAMED + NUMBERED)))
def test_a_mangled_file_gives_points_or_our_own_error(tmp_path, seed):
    content, rng = (NAMED + NUMBERED)[seed], np.random.default_rng(seed)
    for mangled in manglings(content if isinstance(content, bytes) else content.encode(), rng, 150):
        try:
            points = np.array(list(read(tmp_path, mangled).values()))
        except HeadMorphError:
            continue
        assert points.shape[1] == 3
        assert np.isfinite(points).all()


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "axes", "count"),
    [
        ("SCP1_Endo.fcsv", "xyz", 5),
        ("atlas_picked_points.pp", "xyz", 13),
        ("einstein.pts", "xy", 68),
        ("idav_landmark_editor.pts", "xyz", 624),
        ("landmarks_triangle.tps", "xy", 3),
        ("scalismo_landmarks.csv", "xyz", 4),
        ("scalismo_landmarks.json", "xyz", 2),
    ],
)
def test_other_programs_files_are_read_whole(name, axes, count):
    assert len(read_landmarks(SHARED_DATA / "landmarks" / name, axes, specimen="3")) == count


@needs_shared_data
def test_slicers_ras_and_lps_files_agree():
    stem = SHARED_DATA / "landmarks" / "Gorilla_template_LM1"
    old, new = (read_landmarks(f"{stem}{ending}") for ending in (".fcsv", ".mrk.json"))
    assert list(old) == list(new)
    assert np.allclose(list(old.values()), list(new.values()))
