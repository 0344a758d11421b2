"""What a file says of its series counts, and input past the limits is refused."""

import re
import zipfile

import openpyxl
import pytest

import gaugehouse
from support import column, write

SITES = "site_no,time,stage_m\n1,2024-03-01 00:00,0.5\n2,2024-03-01 00:15,0.9\n"
PARAMETERS = "Date,PARAM,Value\n2024-03-01,1,2.5\n2024-03-02,2,0.5\n"
EXPORT = "#parametertype_name;{}\n#ts_unitsymbol;{}\n#Timestamp;Value\n2024-03-01T00:00Z;50\n"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (SITES, '--where "site_no=VALUE"'),
        (PARAMETERS, '--where "PARAM=VALUE"'),
        ("time,parameter_code,value\n2024-03-01,00060,2.5\n", "gives a discharge"),
        (EXPORT.format("Discharge", "cumec"), "gives a discharge"),
        ("# Parameter: Rainfall\ntime,value\n2024-03-01,2.5\n", "'Rainfall'"),
        ("time,level\n2024-03-01,2.5\nAll levels are in feet\n", "--unit stage=ft"),
        ("stage_m,StageUnits\n2.5,ft\n", "not the one unit"),
        ("time,stage\n2024-03-01,1\nThe next station\n2024-03-01,2\n", "line 3"),
        ("LEVEL\nUNIT: kPa\nDate,LEVEL\n2024-03-01,4.9\n", "gives a pressure, in kPa"),
        ("time,Lvl_psi\n2024-03-01,0.7\n", "gives a pressure, in psi"),
        ("time,stage_m\n2024-03-01,\n2024-03-02,-999\n", "no stage in any row"),
        ("Brook,3/14/2024\nDate,Lev,Volts\n3/13/24,2.0,12.6\n", "among 'Date', 'Lev'"),
        ("Date,Hgt,101.50,Notes\n3/13/2024,0.5,,\n", "among 'Date', 'Hgt'"),
        ('<?xml version="1.0" ?>\n<Data>\n<ch1>0.5</ch1>\n</Data>\n', "is XML"),
        ('{\n"values": [\n{"value": 0.5}\n]\n}\n', "is JSON"),
    ],
)
def test_what_is_not_one_series_of_stage_is_refused(run, linear, text, reason):
    run("compute", linear, write("s.csv", text), fails=reason)


@pytest.mark.parametrize(
    ("text", "options", "stage"),
    [
        (SITES, ["--where", "Site_No=2"], [0.9]),
        (SITES, ["--column", "site=none"], [0.5, 0.9]),
        (PARAMETERS, ["--where", "PARAM=2"], [0.5]),
        (PARAMETERS.replace(",2,", ",2.0,"), ["--where", "PARAM=2"], [0.5]),
        ("level,unit\n3,psi\nstage_m\n0.5\n", ["--skip", 2], [0.5]),
        ("Date,Feet\n2024-03-01,2\n", ["--column", "stage=Feet"], [0.6096]),
        ("Brook,3/14/2024\nDate, Feet, Volts\n3/13/24, 2.0, 12.6\n", [], [0.6096]),
        ("Date,Height,101.50,Notes\n3/13/2024,0.5,,\n", [], [0.5]),
        (EXPORT.format("Water Level", "cm"), [], [0.5]),
        ("Date,Parameter,Value\n2024-03-01,Flow,2.5\n2024-03-01,Level,0.5\n", [], [0.5]),
        ("time,stage\n2024-03-01,0.5\n\n-----\nNo warranty, of any kind, is given\n", [], [0.5]),
        ("note,stage_m\nrain,0.5\nMaximum,0.5\n", [], [0.5]),
        ("BEGIN TABLE\nstage_m,note\n0.5,\nEND TABLE\n", [], [0.5]),
    ],
)
def test_picking_rows_and_columns(run, linear, text, options, stage):
    rows = run("compute", linear, write("s.csv", text), *options).rows
    assert column(rows, "stage_m") == pytest.approx(stage)


def test_slips_in_where_and_a_doubtful_column(run, linear):
    path = write("s.csv", PARAMETERS)
    run("compute", linear, path, "--where", "PARAM=3", fails="that --where picks")
    run("compute", linear, path, "--where", "PARM=2", fails="among 'Date', 'PARAM'")
    assert "not plainly a stage" in run("compute", linear, path, "--where", "PARAM=1").err


def test_gaugings_with_their_units_in_columns():
    text = "Stage,StageUnits,Discharge,DischargeUnits\n2,ft,40,ft^3/s\n"
    gaugings = gaugehouse.read_gaugings(write("g.csv", text))
    assert [*gaugings.stage, *gaugings.discharge] == pytest.approx([0.6096, 1.13267], rel=1e-5)


@pytest.mark.parametrize("form", ["{} = 1", "[{}]"])
def test_a_key_of_many_parts(run, form):
    run("table", write("r.toml", form.format(".".join("a" * 40_000))), fails="dotted parts")


@pytest.mark.parametrize(
    ("head", "reason"), [("", "nothing in its first"), ("stage_m,a\n1,2\n", "not data")]
)
def test_millions_of_empty_lines(run, linear, head, reason):
    run("compute", linear, write("s.csv", head + "\n" * 3_000_000), fails=reason)


@pytest.mark.parametrize("is_wide", [True, False])
def test_a_workbook_with_cells_far_out(run, linear, is_wide):
    workbook = openpyxl.Workbook()
    workbook.active.append(["stage_m", "note"])
    for row in range(2, 200):
        workbook.active.cell(row, 1, 0.5)
        workbook.active.cell(row, 16384 if is_wide else 2, "x")
    workbook.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("s.xlsx", "w") as changed:
        for name in plain.namelist():
            far = re.sub(rb'( r="[AB]?)199"', rb'\g<1>2000000000"', plain.read(name))
            changed.writestr(name, far)
    run("compute", linear, "s.xlsx", fails="Copy the data to a new workbook")
