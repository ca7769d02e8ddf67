"""A file as people save it reads as the clean one does."""

import contextlib
import gzip
import io
import json
import zipfile
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from voltarena.data.readers import import_file
from voltarena.data.source import OPTIONS, Source
from voltarena.data.table import MAX_TABLE_BYTES
from voltarena.errors import InputError

CLEAN = "name,latitude,longitude,plugs,power_kw\nSüd,50.937,6.97,2,3.7\nNord,50.95,6.912,1,22\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(corner=(0, 0), **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows, 1 + corner[0]):
            for c, value in enumerate(row, 1 + corner[1]):
                sheet.cell(r, c, value)
    book.save(content := io.BytesIO())
    return content.getvalue()


def open_document(rows):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows
    )
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="a">{body}</table:table>',
    }
    return zipped(**parts)


ROWS = [CLEAN.split()[0].split(","), ["Süd", 50.937, 6.97, 2, 3.7], ["Nord", 50.95, 6.912, 1, 22]]
RECORDS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows code page": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "decimal commas": GERMAN,
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "bars and spaces": CLEAN.replace(",", " | "),
    "header in words": CLEAN.replace("power_kw", "POWER (kW) ").replace("latitude", "Latitude"),
    "titles": "Chargers, by name\nExported;2024-01-01\n\n" + GERMAN,
    "spaces": CLEAN.replace(",", "  "),
    "separator line": "sep=;\n" + GERMAN,
    "row of units": CLEAN.replace("kw\n", "kw\n,deg,deg,,kW\n"),
    "empty rows": CLEAN.replace("\nN", "\n\n,,,,\n   \nN") + ",,,,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": CLEAN.replace("7\n", "7,\n").replace("22\n", "22,\n"),
    "lines saved as one cell": '"name,""latitude"",longitude,plugs,power_kw"\n'
    '"Süd,""50.937"",6.97,2,3.7"\n"Nord,""50.95"",6.912,1,22"\n',
    "code fence": f"```csv\n{CLEAN}```",
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(a=CLEAN),
    "workbook": workbook(notes=[["Read me"]], data=[["Title"], [], *ROWS]),
    "workbook away from the corner": workbook((3, 2), data=ROWS),
    "OpenDocument": open_document(ROWS),
    "JSON": RECORDS,
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_saved_form_gives_the_clean_result(read, form):
    chargers, summary = read("chargers", SAVED[form])
    assert chargers.site_name == ("Süd", "Nord")
    assert chargers.site_lat_lon.tolist() == [[50.937, 6.97], [50.95, 6.912]]
    assert chargers.power_kw.tolist() == [3.7, 3.7, 22]
    assert (summary["rows"], summary["dropped"]) == (2, 0)


def test_degrees_by_the_compass(read):
    chargers, _ = read("chargers", "lat;lon\n50°54'36\"N;6,9 W")
    assert chargers.lat_lon[0] == pytest.approx([50.91, -6.9])


def test_a_guessed_encoding_is_reported_and_can_be_set(read):
    content = CLEAN.replace("Süd", "Łódź").encode("cp1250")
    assert "--encoding" in read("chargers", content)[1]["warnings"][0]
    chargers, summary = read("chargers", content, encoding="cp1250")
    assert chargers.site_name[0] == "Łódź"
    assert not summary["warnings"]


def test_a_workbooks_dates_and_times_are_read(read):
    rows = [["Datum", "Uhrzeit", "EUR/MWh"], *([date(2024, 2, 1), time(h), h] for h in range(24))]
    stamps = [["time", "EUR/MWh"], *([datetime(2024, 2, 1, h), h] for h in range(24))]
    for sheet in ("a", "b"):
        prices, _ = read("prices", workbook(a=rows, b=stamps), sheet=sheet)
        assert str(prices.days[0]) == "2024-02-01"
        assert prices.per_kwh[0] * 1000 == pytest.approx(range(24))


def test_equal_sheets_are_not_chosen_between_silently(read):
    assert "--sheet" in read("chargers", workbook(a=ROWS, b=ROWS))[1]["warnings"][0]


def test_columns_can_be_named_numbered_or_switched_off(read):
    text = "a,b,c,capacity\n6.9,50.9,50,7\n"
    chargers, _ = read(
        "chargers", text, columns={"lat": "B", "longitude": "1", "power": "c", "plugs": ""}
    )
    assert chargers.lat_lon.tolist() == [[50.9, 6.9]]
    assert chargers.power_kw.tolist() == [50]


def test_dropped_rows_are_counted_once_with_reason_and_row(save):
    text = (
        f"Title\n{CLEAN}A,0,0,0,22\nB,,6.9,1,22\nC,95,6.9,1,22\nD,50,9,6,9,1,22\nE,50.9,6.9,0,22\n"
    )
    report = import_file("chargers", Source(file=str(save(text)))).report
    assert report.reasons() == [
        "1 with more cells than the header, as when a decimal comma is not in quotes"
        " (first in row 8)",
        "1 without a valid position (first in row 6)",
        "1 with the position at 0,0 (first in row 5)",
        "1 with the position off the globe (first in row 7)",
        "1 without a plug count from 1 to 2,000 (first in row 9)",
    ]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "is empty"),
        ("lat,lon\n\n", {}, "no rows"),
        ("a,b\n1,2\n", {}, "no column for the latitude among 'a', 'b'.*--column latitude=NAME"),
        ("x,y\n356000,5645000\n", {}, "--crs EPSG:CODE"),
        ("lat,lon\n0,0\n", {}, "no row can be used: 1 with the position at 0,0"),
        (CLEAN + '"open,1,2\n', {}, "row 4: a quotation mark is never closed"),
        (CLEAN, {"columns": {"latitud": "x"}}, "Did you mean 'latitude'"),
        (CLEAN, {"columns": {"power": "powr_kw"}}, "Did you mean 'power_kw'"),
        (CLEAN, {"encoding": "klingon"}, "not a known one"),
        (CLEAN, {"encoding": "ascii"}, "is not ascii text"),
        (bytes(range(256)) * 9, {}, "is not text"),
        (gzip.compress(CLEAN.encode())[:-8] + bytes(8), {}, "damaged"),
        (zipped(a=CLEAN, b=CLEAN), {}, "holds 2 files"),
        (workbook(a=ROWS)[:900], {}, "cut short"),
        (workbook(a=ROWS), {"sheet": "b"}, "no sheet 'b'"),
        (workbook(a=[*ROWS, *[[]] * 9000, [None] * 16000 + [1]]), {}, "too large"),
        ("<!DOCTYPE html><html></html>", {}, "web page"),
        ('{"data": []}', {}, "no list of records"),
        ("lat,lon\n" + "\n" * 5_000_001, {}, "limit is 5,000,000"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, content, options, cause):
    with pytest.raises(InputError, match=f"file.csv.*{cause}"):
        read("chargers", content, **options)


def test_an_oversized_file_is_refused_before_it_is_read(save, monkeypatch):
    with (path := save("")).open("wb") as file:
        file.truncate(MAX_TABLE_BYTES + 1)
    monkeypatch.delattr("pathlib.Path.read_bytes")
    with pytest.raises(InputError, match="limit is 1,000 MB"):
        import_file("prices", Source(file=str(path)))


def test_an_archive_is_measured_unpacked(read, monkeypatch):
    monkeypatch.setattr("voltarena.data.table.MAX_TABLE_BYTES", 10_000)
    for content in (zipped(a=CLEAN * 1000), gzip.compress(CLEAN.encode() * 1000)):
        with pytest.raises(InputError, match="unpacked: too large"):
            read("chargers", content)


HEADER = "time,price,lat,lon,id,plugs,kw,o_lat,o_lon,d_lat,d_lon,from_id,to_id,end_time,passengers"
GOOD = "2024-03-31 01:00,5,50.9,6.9,1,2,22,50.9,6.9,50.8,6.8,1,2,2024-03-31 03:10,1"
CELLS = st.sampled_from(
    [
        *("", " ", "-", "0", "-1", "1e400", "nan", "inf", "9" * 30, "1,234", '"', "é", "12:00"),
        *("2024-10-27 02:00", "2024-03-31T02:30+02:00", "31/12/99", "2199-01-01", "1700000000"),
    ]
)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 14), CELLS), max_size=8))
def test_corrupt_cells_give_valid_numbers_or_an_input_error(tmp_path_factory, changes):
    rows = [GOOD.replace("01:00", f"0{hour}:00").split(",") for hour in (0, 1, 3)]
    for row, column, cell in changes:
        rows[row][column] = cell
    path = tmp_path_factory.getbasetemp() / "spoilt.csv"
    path.write_text("\n".join(map(";".join, [HEADER.split(","), *rows])), encoding="utf-8")
    for kind in OPTIONS:
        with contextlib.suppress(InputError):
            record, report, _ = import_file(kind, Source(file=str(path)))
            assert report.summary()["rows"] + report.summary()["dropped"] <= 3
            for name, values in vars(record).items():
                if isinstance(values, np.ndarray) and name != "distance_km":
                    assert len(values)
                    assert np.isfinite(values).all(), name
