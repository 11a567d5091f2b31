import json
import os
import platform
import re
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.running import ROOT, SMALL, call, contents, journal_lines
from wfrecomb import InputError, open_store, simulate, theory
from wfrecomb.execution.execute import execute_here
from wfrecomb.execution.in_process import simulate_and_judge
from wfrecomb.execution.packing import pack
from wfrecomb.experiments import MEASUREMENTS
from wfrecomb.store import arrays, chunks
from wfrecomb.store.archive import install
from wfrecomb.store.journal import Journal
from wfrecomb.sweep import plan
from wfrecomb.validate.judge import judge

# What the paper's model runs by default: the others need many crossovers, a length or a simulator.
OURS = [
    name for name in MEASUREMENTS if name not in ("unmerged", "chromosome", "external", "mosaic")
]
EVERYTHING = {"N": [20, 10**9], "t": [2, 7], "n": 2, "rho": 0.1, "replicates": 90, "lineages": 700}


@pytest.mark.slow
def test_widening_computes_only_what_is_new_and_equals_a_fresh_run(tmp_path):
    wider = EVERYTHING | {
        "N": [20, 300, 10**9],
        "n": [1, 2],
        "rho": [0.3, 0.1],
        "replicates": 130,
        "lineages": 1000,
    }
    simulate_and_judge(EVERYTHING, 1, tmp_path / "grown")
    simulate_and_judge(wider, 1, tmp_path / "grown")
    simulate_and_judge(wider, 1, tmp_path / "fresh")
    assert contents(tmp_path / "grown" / "data.zarr") == contents(tmp_path / "fresh" / "data.zarr")

    def samples(folder):
        return sum(
            int(stop) - int(start)
            for _, _, start, stop, _ in map(bytes.split, journal_lines(folder))
        )

    assert samples(tmp_path / "grown") == samples(tmp_path / "fresh")


@pytest.mark.slow
def test_blocks_and_chunks_may_be_cut_anywhere(tmp_path, monkeypatch):
    sweep = EVERYTHING | {"keep": 50}
    simulate_and_judge(sweep, 1, tmp_path / "whole")
    monkeypatch.setattr(plan.Run, "block_size", 37)
    monkeypatch.setattr(chunks, "CHUNK_VALUES", 100)
    simulate_and_judge(sweep, 1, tmp_path / "cut")
    assert len(journal_lines(tmp_path / "cut")) > 3 * len(journal_lines(tmp_path / "whole"))
    xr.testing.assert_equal(open_store(tmp_path / "cut"), open_store(tmp_path / "whole"))


@pytest.mark.slow
@pytest.mark.parametrize("lines", [1, 4, 11])
def test_shares_may_be_cut_anywhere(plan_of, tmp_path, monkeypatch, lines):
    """Threads stand in for the processes, which would not see the small chunks."""
    sweep = SMALL | {
        "rho": [[0.1, 0.2], [0.3, 0.05]],
        "replicates": 90,
        "claims": "lln",
        "keep": 50,
    }
    monkeypatch.setattr(plan.Run, "block_size", 13)
    monkeypatch.setattr(chunks, "CHUNK_VALUES", 100)
    journal = execute_here(plan_of(sweep), tmp_path)
    pack(plan_of(sweep), journal, tmp_path / "alone")
    monkeypatch.setattr(arrays, "ProcessPoolExecutor", lambda count, *_: ThreadPoolExecutor(count))
    monkeypatch.setattr(arrays, "_BYTES_A_PROCESS", 1)
    monkeypatch.setattr(arrays, "_SHARE_BYTES", lines * arrays._LINE_BYTES)
    pack(plan_of(sweep), journal, tmp_path / "shared", processes=2)
    assert contents(tmp_path / "shared") == contents(tmp_path / "alone")


@pytest.mark.slow
def test_several_processes_pack_the_same_bytes(plan_of, tmp_path, monkeypatch):
    sweep = {"N": [10**6, 10**9], "t": list(range(1, 9)), "rho": [[0.1, 0.2]], "engines": "counts"}
    large = plan_of(sweep | {"claims": "lln", "replicates": 150_000, "keep": 100_000})
    pack(large, execute_here(large, tmp_path), tmp_path / "alone")
    monkeypatch.setattr(arrays, "_BYTES_A_PROCESS", 1)
    children = os.times().children_user
    pack(large, Journal(tmp_path), tmp_path / "shared", processes=2)
    assert os.times().children_user > children
    assert len(list(tmp_path.glob("shared/n2/counts/frequency/c/*/*/*"))) > 10
    assert contents(tmp_path / "shared") == contents(tmp_path / "alone")


@pytest.mark.slow
def test_a_cell_does_not_depend_on_the_rest_of_the_grid(tmp_path):
    simulate_and_judge(
        EVERYTHING | {"N": [10**9, 50, 20], "t": [9, 2, 7], "rho": [0.2, 0.1]}, 1, tmp_path / "many"
    )
    simulate_and_judge(EVERYTHING | {"N": 20, "t": 7}, 1, tmp_path / "one")
    many, one = (
        open_store(tmp_path / name)["n2"].sel(N=20, t=7, rho="0.1") for name in ("many", "one")
    )
    for name in OURS:
        xr.testing.assert_equal(many[name].to_dataset(), one[name].to_dataset())


def test_the_store_holds_what_the_public_engine_gives(tmp_path):
    simulate_and_judge(SMALL | {"keep": 3, "replicates": 200}, 7, tmp_path)
    z0 = np.zeros((2, 2, 2), dtype=int)
    z0[0, 0, 0] = z0[1, 1, 1] = 50_000_000
    counts = simulate.counts([0.1, 0.2], z0, 5, replicates=200, seed=7, generations=[1, 5])[
        "counts"
    ]
    frequency, store = counts.values / 10**8, open_store(tmp_path)["n2"].sel(N=10**8, rho="0.1 0.2")
    stored = store["counts"]
    assert np.array_equal(stored["frequency"], frequency[:3])
    assert "first 3 of 200" in stored.attrs["note"]
    errors = ((frequency - store["theory"]["solution"].values) ** 2).sum(axis=-1)
    np.testing.assert_allclose(stored["error"], errors, rtol=1e-12)
    every = simulate.counts([0.1, 0.2], z0, 5, replicates=200, seed=7)["counts"].values / 10**8
    path = [theory.iterate([0.1, 0.2], z0 / 10**8, t).ravel() for t in range(6)]
    largest = ((every - path) ** 2).sum(axis=-1).max(axis=1)
    assert stored["max_error_moments"].sel(t=5, moment="mean").item() == pytest.approx(
        largest.mean(), rel=1e-9, abs=0
    )
    moments = stored["frequency_moments"]
    np.testing.assert_allclose(moments.sel(moment="mean"), frequency.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(
        moments.sel(moment="variance"), frequency.var(axis=0, ddof=1), rtol=1e-9
    )


def test_rounding_and_allele_names_are_recorded(tmp_path):
    start = {"frequencies": {"A*01~B*08": 0.5, "A*02~B*07": 0.3, "A*02~B*08": 0.2}}
    simulate_and_judge(
        {"N": 3, "t": 1, "rho": 0.1, "initial": start, "claims": "lln", "replicates": 5},
        1,
        tmp_path,
    )
    initial = open_store(tmp_path)["n1/theory"]["initial"].squeeze().to_series()
    assert initial[initial > 0].to_dict() == dict.fromkeys(start["frequencies"], 1 / 3)


@pytest.mark.parametrize("harm", ["delete", "truncate", "flip"])
def test_a_damaged_store_is_never_read(tmp_path, harm):
    simulate_and_judge(SMALL | {"replicates": 20, "lineages": 20}, 1, tmp_path)
    chunk = tmp_path / "data.zarr/n2/ancestry/coalesced/c/0/0/0"
    data = chunk.read_bytes()
    chunk.unlink()
    if harm != "delete":
        chunk.write_bytes(data[:5] if harm == "truncate" else data[:-1] + bytes([data[-1] ^ 1]))
    with pytest.raises(InputError, match="n2/ancestry/coalesced"):
        open_store(tmp_path)


def test_a_users_file_outlives_a_replacement_that_was_killed(tmp_path):
    for name in ("old", "new"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "zarr.json").write_text(name)
    (tmp_path / "old" / "notes.txt").write_text("mine")
    install(tmp_path / "new", tmp_path / "store", aside=tmp_path / "old")
    assert {path.name: path.read_text() for path in tmp_path.glob("*/*")} == {
        "zarr.json": "new",
        "notes.txt": "mine",
    }


@pytest.fixture
def format_1(tmp_path):
    zipfile.ZipFile(ROOT / "tests" / "store" / "store-format-1.zip").extractall(tmp_path / "kept")
    return tmp_path / "kept" / "data.zarr"


def test_a_store_of_format_1_opens_whole(format_1):
    store = open_store(format_1).load()
    assert store.attrs["format_version"] == 1
    assert set(store["n2"].children) == {*OURS, "theory"}
    assert np.allclose(store["n2/counts"]["frequency"].sum("haplotype"), 1)
    assert {each["verdict"] for each in judge(store, 0.001, 0.1).verdicts} <= {
        "confirmed",
        "inconclusive",
    }


def test_small_populations_draw_as_released(format_1, tmp_path):
    kept = open_store(format_1)
    simulate_and_judge(json.loads(kept.attrs["config"]), kept.attrs["seed"], tmp_path)
    fresh = open_store(tmp_path)
    for name in sorted(kept["n2"].children.keys() - {"theory"}):
        for variable, values in kept["n2"][name].data_vars.items():
            assert fresh["n2"][name][variable].equals(values), f"{variable} of {name}"


def test_a_newer_format_is_refused(format_1):
    metadata = format_1 / "zarr.json"
    metadata.write_text(metadata.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(InputError, match="Upgrade"):
        open_store(format_1)


MEASURED_FROM_THE_SOLUTION = {"error", "error_moments", "max_error_moments", "frequency_moments"}


def test_a_store_of_format_2_opens_whole_with_its_model(tmp_path):
    zipfile.ZipFile(ROOT / "tests" / "store" / "store-format-2.zip").extractall(tmp_path / "kept")
    kept = open_store(tmp_path / "kept").load()
    assert kept.attrs["format_version"] == 2
    verdicts = judge(kept, 0.001, 0.1).verdicts
    assert {each["model"] for each in verdicts} == {"interference with m = 2 and p = 0.1, diploid"}
    assert "refuted" not in {each["verdict"] for each in verdicts}
    simulate_and_judge(json.loads(kept.attrs["config"]), kept.attrs["seed"], tmp_path)
    fresh = open_store(tmp_path)
    for name in kept["n2"].children.keys() - {"theory"}:
        for variable, values in kept["n2"][name].data_vars.items():
            if variable in MEASURED_FROM_THE_SOLUTION:  # whose last digits no release promises
                xr.testing.assert_allclose(fresh["n2"][name][variable], values, 1e-13, 1e-15)
            else:
                assert fresh["n2"][name][variable].equals(values), f"{variable} of {name}"


def measured_checksums(folder):
    common = {"N": [6, 200], "t": [1, 4, 3000], "replicates": 20, "lineages": 200}
    common |= {"initial": {"counts": {"000": 5, "111": 3, "010": 2}}, "rho": [[0.3, 0.011]]}
    models = [{}, {"crossovers": {"m": 9}}, {"crossovers": {"m": 2, "p": 0.1}, "ploidy": 2}]
    for number, model in enumerate(models):
        simulate_and_judge(common | model, 3, Path(folder, str(number)))
    found = contents(Path(folder)).items()
    return {name: sha for name, sha in found if re.match(r"./data.zarr/n2/(?!theory)", name)}


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names instructions of x86")
def test_what_workers_measure_does_not_depend_on_the_processor(tmp_path):
    """Nodes of one cluster differ, and BLAS and NumPy choose their arithmetic by the node."""
    old = {
        "OPENBLAS_CORETYPE": "Nehalem",
        "NPY_DISABLE_CPU_FEATURES": " ".join(np._core._multiarray_umath.__cpu_dispatch__),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
    }
    script = (
        "import json, sys; from tests.store.test_store import measured_checksums;"
        "print(json.dumps(measured_checksums(sys.argv[1])))"
    )
    there = call(sys.executable, "-c", script, tmp_path / "old", cwd=ROOT, env=os.environ | old)
    here = measured_checksums(tmp_path / "new")
    assert sum("individuals/error/" in name for name in here) >= 3
    assert json.loads(there) == here
