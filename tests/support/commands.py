"""Running the real command in a process of its own."""

import json
import subprocess
import sys

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

ROTORLIFE = [sys.executable, "-m", "rotorlife_services"]


def run(*arguments, status=0, **options):
    done = subprocess.run([*ROTORLIFE, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def listing(*arguments):
    return json.loads(run(*arguments, "--format", "json").stdout)


def as_csv(table):
    text = pa.BufferOutputStream()
    pa.csv.write_csv(table.drop_columns("marks"), text)
    return text.getvalue().to_pybytes()


def as_json_lines(table):
    rows = table.select(["engine", "time", "n2_pct", "egt_c"]).to_pylist()
    return [json.dumps(row | {"time": row["time"].isoformat()}).encode() for row in rows]


def write_samples(path, table):
    path.parent.mkdir(parents=True, exist_ok=True)
    table = table.drop_columns("marks")
    (pa.csv.write_csv if path.suffix == ".csv" else pq.write_table)(table, path)
    return path


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run_here(*arguments, status=0):
    """Like `run`, but in this process, which is far quicker. Errors for the user are raised."""
    from typer.testing import CliRunner

    from rotorlife_services.cli import app

    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done
