import csv
import json
import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import LocalCluster
from scipy import stats

from hu_quantum.resources import sweep
from hu_quantum.resources.sweep import FITTED, Point, count_point, fit_exponents

COMMAND = ("scaling", "--n", 16, 24, 32, "--s", 3, "--eps", 0.2, "--repeats", 2, "--json")


def point(n, s=3, seed=0):
    return Point("regular", "signed", 0.0, "walk", n, s, 0.2, seed)


@pytest.mark.slow
def test_local_processes_and_a_dask_cluster_write_the_same_table(cli, tmp_path):
    local, remote, picture = (tmp_path / name for name in ("local.csv", "dask.csv", "fit.png"))
    status, out, _ = cli(*COMMAND, "--out", local, "--plot", picture, "--workers", 1)
    assert status == 0
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert len(local.read_text().splitlines()) == 7
    assert all(fit["interval"][0] < fit["exponent"] for fit in json.loads(out)["exponents"])
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(
        host="127.0.0.1", worker_dashboard_address="127.0.0.1:0", **options
    ) as cluster:
        assert cli(*COMMAND, "--out", remote, "--scheduler", cluster.scheduler_address)[1] == out
    assert remote.read_text() == local.read_text()


def test_an_interrupted_sweep_resumes(tmp_path, monkeypatch):
    points, path, counted = [point(8), point(10), point(12)], tmp_path / "sweep.csv", []

    def interrupt(done, total):
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        sweep.sweep(points, path, pool, 1, interrupt)
    first_row = path.read_text().splitlines()[1]
    with ThreadPoolExecutor(1) as pool:
        table = sweep.sweep(points, path, pool, 1, lambda done, total: counted.append(total))
    assert counted == [2, 2]
    assert [*table] == points
    assert first_row in path.read_text().splitlines()


def test_fits_agree_with_scipy_and_separate_two_axes():
    noise = np.random.default_rng(0).lognormal(0, 0.2, 6)
    sizes = 2 ** np.arange(6, 12)
    counts = (1e6 * sizes**1.5 * noise).astype(int)
    table = {point(n): dict.fromkeys(FITTED, c) for n, c in zip(sizes, counts, strict=True)}
    fit, line = fit_exponents(table)[0], stats.linregress(np.log(sizes), np.log(counts))
    reach = stats.t.ppf(0.975, 4) * line.stderr
    assert fit.interval == pytest.approx((line.slope - reach, line.slope + reach))
    grid = {point(n, s): dict.fromkeys(FITTED, n**2 * s**0.5) for n in (64, 99) for s in (4, 9)}
    assert [fit.exponent for fit in fit_exponents(grid)[:2]] == pytest.approx([2, 0.5])


def test_repeats_of_one_size_count_as_one_point():
    sizes, departures = 2 ** np.arange(6, 10), (1.0, 1.4, 0.8, 1.1)
    once, often = (
        {
            point(n, seed=seed): dict.fromkeys(FITTED, n**2 * departure)
            for n, departure in zip(sizes, departures, strict=True)
            for seed in range(repeats)
        }
        for repeats in (1, 10)
    )
    assert fit_exponents(often)[0].interval == pytest.approx(fit_exponents(once)[0].interval)


@pytest.mark.slow
def test_modelled_sizes_and_a_latex_table(cli, tmp_path):
    flags = ("--n", "1e6", "1e7", "1e8", "--workers", 1, "--latex", tmp_path / "t.tex", "--json")
    status, out, _ = cli("scaling", *flags, "--out", tmp_path / "s.csv")
    fit = json.loads(out)["exponents"][0]
    assert (status, json.loads(out)["basis"], fit["quantity"]) == (0, "model", "queries")
    assert 1 <= fit["exponent"] < 1.1
    begin, _, heading, _, row, *_ = (tmp_path / "t.tex").read_text().splitlines()
    assert heading.count("&") == row.count("&") == len(begin.split("{")[-1]) - 2
    assert row.startswith(f"position queries & ${fit['exponent']:.2f}")


@pytest.mark.slow
def test_a_table_of_the_first_release_is_kept_and_the_control_is_reported(cli, tmp_path):
    (tmp_path / "s.csv").write_text(
        "family,weights,mean,evolution,n,s,eps,seed,iterations,shots,qubits,queries,"
        "queries_for_diagonal,two_qubit_qram,two_qubit_qrom\n"
        "regular,gaussian,0.0,walk,16,3,0.1,0,5,1,2,123456789,4,5,6\n"
    )
    flags = ("--n", 16, "--s", 3, "--eps", 0.1, "--weights", "gaussian", "--repeats", 1)
    status, out, _ = cli("scaling", *flags, "--workers", 1, "--out", tmp_path / "s.csv")
    assert (status, "the control fails on 1 of the 1" in out) == (0, True)
    old, new = csv.DictReader((tmp_path / "s.csv").read_text().splitlines())
    assert (old["stop"], old["queries"]) == ("certificate", "123456789")
    assert (new["stop"], new["control"]) == ("measured", "limit")


def test_another_file_is_not_overwritten(cli, tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n1,2\n")
    status, _, err = cli(*COMMAND, "--out", tmp_path / "mine.csv")
    assert (status, "name another" in err) == (2, True)
    assert (tmp_path / "mine.csv").read_text() == "a,b\n1,2\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "--n 8 --s 8",
        "--n 9 --s 3",
        "--eps 2",
        "--repeats 0",
        "--mean 3",
        "--n 2.5",
        "--spread 1",
        "--n 1e6 --weights gaussian",
        "--evolution trotter --filter polynomial",
    ],
)
def test_impossible_sweeps_get_one_line(cli, tmp_path, flags):
    status, _, err = cli("scaling", *flags.split(), "--out", tmp_path / "s.csv", "--workers", 1)
    assert (status, err.count("\n")) == (2, 1)


def test_a_missing_dask(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.create_server(("127.0.0.1", 0)) as ours:
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        status, _, err = cli(*COMMAND, "--out", tmp_path / "s.csv", "--scheduler", address)
    assert (status, 'pip install ".[dask]"' in err) == (2, True)


@pytest.mark.slow
def test_a_dask_worker_that_dies(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "count_point", lambda point, threads: os._exit(1))
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(
        host="127.0.0.1",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"allowed_failures": 0},
        **options,
    ) as cluster:
        address = cluster.scheduler_address
        status, _, err = cli(*COMMAND, "--out", tmp_path / "s.csv", "--scheduler", address)
    assert (status, "error: a worker stopped (KilledWorker)" in err) == (1, True)


def test_spread_rows_make_the_control_fail_where_even_ones_do_not():
    even, uneven = (
        Point("regular", "gaussian", 3.0, "walk", 64, 16, 0.05, 0, spread) for spread in (0.0, 0.5)
    )
    assert [count_point(point, 1)["control"] for point in (even, uneven)] == ["converged", "limit"]
    ratios = uneven.problem().couplings.entries.data / even.problem().couplings.entries.data
    assert 0.25 <= ratios.min() < 0.5 and 1.5 < ratios.max() <= 2.25
