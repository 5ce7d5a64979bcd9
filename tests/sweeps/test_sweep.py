import contextlib
import sqlite3
import subprocess
import threading

import numpy as np
import pytest
from distributed import Client, LocalCluster

import sdsim
from tests.processes import command, finish, start, wait_for
from validation.harness import job

GRID = {"design": "2x2x4", "n": [12, "9,5"], "cv": [0.3, "40%"], "method": ["ema", "fda"]}


def test_rows_equal_single_runs_from_every_kind_of_grid(tmp_path):
    table = sdsim.sweep(GRID, nsims=3000).to_frame()
    rows = [
        {"design": "2x2x4", "n": n, "cv": cv, "method": m}
        for n in GRID["n"]
        for cv in GRID["cv"]
        for m in GRID["method"]
    ]
    expected = [job("power", **row, nsims=3000).power for row in rows]
    assert table.power.tolist() == expected
    (tmp_path / "grid.toml").write_text(
        'design = "2x2x4"\nn = [12, [9, 5]]\ncv = [0.3, 0.4]\nmethod = ["ema", "fda"]'
    )
    lines = [";".join(map(str, row.values())).replace(".", ",") for row in rows]
    (tmp_path / "grid.csv").write_text("\n".join(["Design;N;CV;Method", *lines]))
    for grid in (rows, tmp_path / "grid.toml", tmp_path / "grid.csv"):
        assert sdsim.sweep(grid, nsims=3000, threads=1).to_frame().power.tolist() == expected


def test_any_job_and_a_reason_for_what_cannot_be_run():
    rows = [
        {
            "job": "sample-size",
            "design": "2x2x2",
            "cv": 0.3,
            "method": sdsim.Method("abe"),
            "engine": "analytic",
        },
        {"job": "limits", "cv": 0.5},
        {"design": "2x2x2", "n": 24, "cv": 0.3},
        {"design": "2x2x4", "n": 24, "cv": 0.3, "target": 0.9},
    ]
    with pytest.warns(sdsim.SdsimWarning, match="2 of 4"):
        table = sdsim.sweep(rows).to_frame()
    assert (table.n[0], round(table.limit_upper[1], 4)) == (40, 1.4319)
    assert "R twice" in table.reason[2]
    assert "no effect" in table.reason[3]


def test_warnings_of_rows_are_counted_and_groups_are_one_value():
    grid = {"design": "2x2x2", "method": "abe", "groups": [24, 18], "cv": [0.2, 0.3], "label": "x"}
    with pytest.warns(sdsim.SdsimWarning, match="2 of 2 scenarios have warnings"):
        result = sdsim.sweep(grid | {"group_model": "pretest"}, nsims=100)
    assert result.to_frame().groups.tolist() == ["24|18"] * 2


def test_nothing_is_mixed_in_or_overwritten_unasked(tmp_path):
    out = tmp_path / "table.csv"
    out.write_text("precious")
    with pytest.raises(sdsim.InputError, match="exists"):
        sdsim.sweep(GRID, out, nsims=100)
    assert out.read_text() == "precious"
    sdsim.sweep(GRID, out, nsims=100, overwrite=True)
    before = out.read_bytes()
    for grid, nsims in ((GRID | {"cv": [0.3, 0.5]}, 100), (GRID, 200)):
        with pytest.raises(sdsim.InputError, match="another grid"):
            sdsim.sweep(grid, out, nsims=nsims)
    assert sdsim.sweep(GRID, out, nsims=100).resumed == 8
    with contextlib.closing(sqlite3.connect(f"{out}.sweep")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(sdsim.InputError, match="later sdsim"):
        sdsim.sweep(GRID, out, nsims=100)
    assert out.read_bytes() == before


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"cv": range(1001), "n": range(1000)}, "1,001,000 scenarios"),
        ({"cv": []}, "0 scenarios"),
        ({"cvt": [0.3]}, "Did you mean cv_t"),
    ],
)
def test_bad_grids(grid, message):
    with pytest.raises(sdsim.InputError, match=message):
        sdsim.sweep(grid)


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_table(tmp_path):
    grid, out, log = (
        tmp_path / "grid.toml",
        tmp_path / "table.csv",
        tmp_path / "table.csv.sweep-wal",
    )
    grid.write_text(f'design = "2x2x4"\nnsims = 80000\ncv = 0.4\nn = {list(range(12, 132))}')
    process = command("sweep grid.toml --out table.csv", cwd=tmp_path)
    wait_for(lambda: log.exists() and log.stat().st_size > 60_000)
    process.kill()
    finish(process)
    assert not out.exists()
    assert 0 < sdsim.sweep(grid, out).resumed < 120
    sdsim.sweep(grid, tmp_path / "whole.csv")
    assert out.read_bytes() == (tmp_path / "whole.csv").read_bytes()


@pytest.mark.slow
def test_a_cluster_gives_local_results_though_a_worker_dies(cli, tmp_path):
    grid, out = (
        {"design": "2x2x4", "n": 36, "cv": np.linspace(0.2, 0.6, 150)},
        tmp_path / "table.csv",
    )
    expected = sdsim.sweep(grid, nsims=10**5).to_frame()
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        line = "power --design 2x2x4 --n 24 --cv 0.4 --json"
        assert (
            cli(f"{line} --scheduler {cluster.scheduler_address}").stdout == cli(line).stdout != ""
        )
        study, limit = sdsim.Study(design="2x2x4", n=24, cv=0.4), 0.1
        rule = sdsim.Rule("local", passes=lambda s: abs(s.log_pe) < limit)
        with sdsim.connect(cluster.scheduler_address) as executor:
            assert sdsim.power(study, rule, executor=executor) == sdsim.power(study, rule)
        victim, killed = cluster.workers[0].process.process, threading.Event()

        def kill():
            wait_for(lambda: len(cluster.scheduler.tasks) > 50)
            victim._process.kill()
            if not out.exists():
                killed.set()

        killer = threading.Thread(target=kill)
        killer.start()
        with sdsim.connect(cluster.scheduler_address) as executor:
            table = sdsim.sweep(grid, out, nsims=10**5, executor=executor).to_frame()
        killer.join()
    assert killed.is_set()
    assert table.equals(expected)


def test_a_dask_client_is_an_executor():
    study = sdsim.Study(design="2x2x4", n=24, cv=0.4)
    with Client(processes=False, dashboard_address=None, set_as_default=False) as client:
        assert sdsim.power(study, executor=client) == sdsim.power(study)
    with pytest.raises(sdsim.InputError, match="client is closed"):
        sdsim.power(study, executor=client)


def test_a_scheduler_that_dies_gives_one_line(tmp_path):
    code = """
import time, distributed
cluster = distributed.LocalCluster(
    n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
)
print(cluster.scheduler_address, flush=True)
while len(cluster.scheduler.tasks) < 50:
    time.sleep(0.05)
print("busy", flush=True)
time.sleep(200)
"""
    with start("-c", code, cwd=tmp_path, stderr=subprocess.DEVNULL) as cluster:
        try:
            line = "power --design 2x2x4 --n 24 --cv 0.4 --nsims 1e11 --scheduler "
            process = command(line + cluster.stdout.readline(), cwd=tmp_path)
            assert cluster.stdout.readline() == "busy\n"
        finally:
            cluster.kill()
    status, out, err = finish(process)
    assert (status, out, len(err.splitlines())) == (2, "", 1), err
    assert "scheduler no longer answers" in err
