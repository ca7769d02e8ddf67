"""How long a million-row file of each kind takes to import, and how much memory.

    python -m benchmarks.data [--rows N] [--word WORD]

The files are synthetic, in publishers' layouts. Each is read by `voltarena import` in a process of
its own, so the figures include starting Python.
"""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl

from benchmarks.parts import Row, run_parts

START = datetime(2024, 3, 1)
MONTH_S = 31 * 86400


def place(rng: Random) -> tuple[str, str]:
    return f"{59.8 + 0.2 * rng.random():.6f}", f"{10.6 + 0.3 * rng.random():.6f}"


def chargers_csv(rows: int, rng: Random) -> Iterator[str]:
    """The Bundesnetzagentur's layout: title rows, semicolons and decimal commas."""
    yield "Ladesäulenregister\n\nBetreiber;Straße;Ort;Breitengrad;Längengrad;Anschlussleistung;"
    yield "Anzahl Ladepunkte;Steckertypen1;P1 [kW];Steckertypen2;P2 [kW]\n"
    for n in range(rows):
        kw = rng.choice([3.7, 11, 22, 50, 150])
        cells = f"{';'.join(place(rng))};{2 * kw};2;Typ 2;{kw};Typ 2;{kw}".replace(".", ",")
        yield f"Stadtwerke {n % 900};Straße {n};Köln;{cells}\n"


def chargers_geojson(rows: int, rng: Random) -> Iterator[str]:
    yield '{"type":"FeatureCollection","features":['
    for n in range(rows):
        geometry = f'{{"type":"Point","coordinates":[{",".join(place(rng)[::-1])}]}}'
        properties = f'{{"name":"Site {n}","capacity":2,"socket:type2:output":"22 kW"}}'
        yield f'{"," * (n > 0)}{{"type":"Feature","properties":{properties},"geometry":{geometry}}}'
    yield "]}"


def chargers_xlsx(rows: int, rng: Random) -> Iterator[str]:
    """A worksheet, which `as_workbook` wraps. A library would take minutes to write it."""
    text = '<c t="inlineStr"><is><t>{}</t></is></c>'.format
    yield f'<worksheet><dimension ref="A1:E{rows + 1}"/><sheetData><row>'
    yield "".join(map(text, ["name", "latitude", "longitude", "plugs", "power_kw"])) + "</row>"
    for n in range(rows):
        numbers = "".join(f"<c><v>{value}</v></c>" for value in (*place(rng), 2, 22))
        yield f"<row>{text(f'Site {n}')}{numbers}</row>"
    yield "</sheetData></worksheet>"


def as_workbook(path: Path) -> None:
    sheet, empty = path.rename(path.with_suffix(".xml")), io.BytesIO()
    openpyxl.Workbook().save(empty)
    with ZipFile(empty) as parts, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as book:
        for name in parts.namelist():
            if name.endswith("sheet1.xml"):
                book.write(sheet, name)
            else:
                book.writestr(name, parts.read(name))


def prices_csv(rows: int, rng: Random) -> Iterator[str]:
    """ENTSO-E's layout: quarter hours of one zone, which take 29 years to make a million."""
    yield '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)"\n'
    for n in range(rows):
        start, end = (f"{START + timedelta(minutes=15 * k):%d/%m/%Y %X}" for k in (n, n + 1))
        yield f'"{start} - {end}","BZN|NL","Without Sequence","{rng.gauss(80, 50):.2f}"\n'


def requests_csv(rows: int, rng: Random) -> Iterator[str]:
    """New York's layout, with American dates."""
    yield "VendorID,tpep_pickup_datetime,passenger_count,pickup_latitude,pickup_longitude,"
    yield "dropoff_latitude,dropoff_longitude,fare_amount\n"
    for _ in range(rows):
        start = START + timedelta(seconds=rng.randrange(MONTH_S))
        yield f"2,{start:%m/%d/%Y %I:%M:%S %p},1,{','.join(place(rng) + place(rng))},12.5\n"


def trips_csv(rows: int, rng: Random) -> Iterator[str]:
    """Oslo's layout: UTC to the microsecond, and each station's name and position on every row."""
    fields = ("id", "name", "description", "latitude", "longitude")
    sides = [f"{side}_station_{field}" for side in ("start", "end") for field in fields]
    yield ",".join(["started_at", "ended_at", "duration", *sides]) + "\n"
    stations = [f"{n},Station {n},ved døra,{','.join(place(rng))}" for n in range(2000)]
    for _ in range(rows):
        start, seconds = START + timedelta(seconds=MONTH_S * rng.random()), rng.randrange(60, 3600)
        times = f"{start}+00:00,{start + timedelta(seconds=seconds)}+00:00,{seconds}"
        yield f"{times},{rng.choice(stations)},{rng.choice(stations)}\n"


def stations_csv(rows: int, rng: Random) -> Iterator[str]:
    yield "station_id,name,lat,lon,capacity\n"
    for n in range(rows):
        yield f"{n},Station {n},{','.join(place(rng))},{rng.randrange(5, 40)}\n"


def requests_parquet(rows: int, path: Path) -> list[str]:
    """New York's records of today, with 263 round zones of 400 corners. Returns the options."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(0)
    start = np.datetime64(START, "us") + np.sort(rng.integers(MONTH_S, size=rows)).astype("m8[s]")
    columns = {
        "tpep_pickup_datetime": start,
        "tpep_dropoff_datetime": start + np.timedelta64(12, "m"),
        "passenger_count": rng.integers(1, 4, rows).astype(float),
        "store_and_fwd_flag": "N",
        **{f"{end}LocationID": rng.integers(1, 264, rows, np.int32) for end in ("PU", "DO")},
        **{f"amount_{n}": rng.integers(5000, size=rows) / 100 for n in range(12)},
    }
    pd.DataFrame(columns).to_parquet(path)
    angle = np.linspace(0, 2 * np.pi, 400)
    ring = 0.005 * np.column_stack([np.cos(angle), np.sin(angle)])
    features = [
        {
            "type": "Feature",
            "properties": {"LocationID": n + 1},
            "geometry": {"type": "Polygon", "coordinates": [(ring + centre).tolist()]},
        }
        for n, centre in enumerate((-74.05, 40.6) + 0.25 * rng.random((263, 2)))
    ]
    path.with_name("zones.geojson").write_text(json.dumps({"features": features}))
    return ["--zones", str(path.with_name("zones.geojson"))]


FILES = (
    chargers_csv,
    chargers_geojson,
    chargers_xlsx,
    prices_csv,
    requests_csv,
    trips_csv,
    stations_csv,
)


def measure(kind: str, path: Path, rows: int, *options: str) -> Row:
    code = "from voltarena.cli.main import main; main()"
    started = time.perf_counter()
    command = [sys.executable, "-c", code, "import", kind, str(path), "--json", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        answer = process.stdout.read() if process.stdout else b""
        usage = os.wait4(process.pid, 0)[2]
    seconds = time.perf_counter() - started
    if (read := json.loads(answer)["rows"]) != rows:
        raise SystemExit(f"{path.name}: {read} of {rows} rows were read")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return {"MB": round(path.stat().st_size / 1e6), "seconds": seconds, "peak memory (MB)": peak_mb}


def readers(rows: int, word: str) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for lines in (lines for lines in FILES if word in lines.__name__):
            path = Path(folder, lines.__name__.replace("_", "."))
            with path.open("w", encoding="utf-8") as file:
                file.writelines(lines(rows, Random(0)))
            if path.suffix == ".xlsx":
                as_workbook(path)
            yield {"file": f"`{path.name}`", **measure(path.stem, path, rows)}
            path.unlink()
        if word in "requests_parquet":
            # In a process of its own, as a child starts with its parent's peak of memory.
            with ProcessPoolExecutor(1) as pool:
                path = Path(folder, "requests.parquet")
                options = pool.submit(requests_parquet, 3 * rows, path).result()
            label = f"`{path.name}`, three times the rows, by zone"
            yield {"file": label, **measure("requests", path, 3 * rows, *options)}


if __name__ == "__main__":
    options = {
        "--rows": {"type": int, "default": 1_000_000},
        "--word": {"default": "", "help": "Only the files whose name has this word"},
    }
    run_parts(__doc__, [readers], options=options)
