import io
import json
import subprocess
import sys
import time

import pandas as pd
import pytest

import wfrecomb
from tests.pipeline.test_examples import DATA, needs_data
from tests.running import ROOT, SMALL, write_config
from wfrecomb import cli, theory, waits
from wfrecomb.commands import progress

FOUR_SITES = "--rho 0.1,0.2,0.15 --frequencies 0000=0.4,0110=0.25,1111=0.35 --t 5"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, expect=0):
        monkeypatch.setattr(sys, "argv", ["wfrecomb", *line.split()])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        output = capsys.readouterr()
        assert stop.value.code == expect, output
        return output.out + output.err

    return run


def test_help_imports_no_heavy_library():
    code = "import sys, wfrecomb.cli; print(*sys.modules)"
    assert not {"numpy", "snakemake", "pydantic"} & set(
        subprocess.check_output([sys.executable, "-c", code], text=True).split()
    )


@pytest.mark.parametrize("name", ["", "init", "check", "run", "status", "solve", "horizon"])
def test_help_has_examples(command, name):
    assert f"Examples:\n    wfrecomb {name}" in command(f"{name} --help")


def test_version(command):
    assert command("--version") == f"wfrecomb {wfrecomb.__version__}\n"


def test_init_writes_a_valid_config_and_overwrites_nothing(command):
    command("init")
    checked = command("check config.yaml")
    assert all(
        words in checked
        for words in ("9 cells", "0000 (0.5)", "0.1 Morgans", "memory", "disk", "expect to wait")
    )
    assert "already exists" in command("init", expect=2)


def test_status_before_any_run(command, tmp_path):
    assert "No run has started" in command("status", expect=2)
    write_config(tmp_path, {"small": SMALL})
    assert " 0% " in command("status config.yaml")
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("what", "key", "label", "value"),
    [
        ("", "haplotype", "0110", 0.1313614869512),
        ("--marginal 0", "haplotype", "1", 0.35),
        ("coefficients", "links", "{0 2}", 0.093909375),
        ("coefficients --links 2,0", "links", "{0 2}", 0.093909375),
        ("trees", "tree", "(0,(1,2-3)1)0;", 0.065425),
        ("ld --marginal 0,3 --N 10", "site_2", "3", 0.35 * 0.65 * (0.55 * 0.9) ** 5),
    ],
)
def test_solve_in_every_format(command, what, key, label, value):
    records = json.loads(command(f"solve {what} {FOUR_SITES} --format json"))
    [record] = (each for each in records if each[key] == label)
    assert list(record.values())[-1] == pytest.approx(value, rel=1e-10)
    table = pd.read_csv(
        io.StringIO(command(f"solve {what} {FOUR_SITES} --format csv")), dtype={key: str}
    )
    assert table[table[key] == label].iloc[0, -1] == pytest.approx(value, rel=1e-10)
    assert f"{value:.6g}"[:-1] in command(f"solve {what} {FOUR_SITES}")


def test_marginal_takes_numbers_ids_and_positions(command):
    files = "--vcf {0}/toy.vcf --map {0}/toy.map".format(ROOT / "docs" / "how-to")
    by_number = command(f"solve ld {files} --t 5 --marginal 1,3")
    assert "snp2    snp4" in by_number
    assert command(f"solve ld {files} --t 5 --marginal snp2,2100000") == by_number
    assert "--marginal: 'rs1'" in command(f"solve ld {files} --t 5 --marginal rs1", expect=2)


def test_solve_follows_chosen_haplotypes_on_a_long_chromosome(command):
    listed, note = command("solve --rho 0.001 --n 99 --t 1 --format json").split("Note:")
    records = json.loads(listed)
    assert "the 2 commonest of the 2" in note
    assert [each["frequency"] for each in records] == pytest.approx([0.5 - 0.099 / 4] * 2)


def test_solve_gives_each_haplotypes_mean_and_spread_at_finite_size(command):
    first, _ = json.loads(
        command("solve --rho 0.1 --counts 00=3,11=7 --marginal 0 --t 9 --N 50 --format json")
    )
    assert first["mean"] == pytest.approx(0.3)
    assert first["sd"] ** 2 == pytest.approx(0.21 * (1 - 0.98**9))


def test_solve_and_horizon_follow_the_model_and_name_it(command):
    model = "--rho 0.2 --crossovers m=4,p=0.1 --ploidy 2"
    listed, remark = command(f"solve coefficients {model} --t 1 --format json").split("Model:")
    assert json.loads(listed)[1] == {"partition": "0 | 1", "coefficient": pytest.approx(0.1912367)}
    assert "m = 4 and p = 0.1, diploid" in remark
    assert "m = 4 and p = 0.1, diploid" in command(f"horizon {model} --N 1000")
    sizes = json.loads(command(f"horizon {model} --t 9 --initial coupled --format json"))
    assert [each["least_N"] % 2 for each in sizes] == [0] * 4
    assert sizes[1]["least_N"] == 2 * 9 / 0.05
    assert "must be even" in command(f"horizon {model} --N 11", expect=2)
    assert "only under crossovers: single" in command(f"solve trees {model} --t 1", expect=2)
    assert "--crossovers poisson" in command("solve --rho 0.1,inf --t 1", expect=2)


@pytest.mark.parametrize(
    ("rho", "words"), [(0.001, "one crossover is enough"), (0.2, "crossovers matter here")]
)
def test_check_says_whether_the_number_of_crossovers_matters(command, tmp_path, rho, words):
    write_config(tmp_path, {"s": {"N": 1000, "t": [1, 5], "n": 3, "rho": rho}})
    assert words in command("check config.yaml")


def test_horizon_says_how_each_figure_was_found(command):
    records = json.loads(
        command("horizon --rho 0.01 --n 3 --N 2e4 --initial coupled --format json")
    )
    assert [each["method"] for each in records] == ["exact", "bound", "exact", "exact"]
    assert [each["about"] for each in records[1:3]] == [
        "the mean over populations",
        "one population",
    ]
    assert "simulated" in command(
        "horizon --rate 1e-8 --t 50 --positions " + ",".join(map(str, range(0, 10**6, 10**4)))
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --rho 0.6,0.6 --t 1", "--rho: in the cell"),
        ("solve --t 1", "exactly one of rho, map and rate"),
        ("solve --rho 0.1 --t 1.5", "not a whole number"),
        ("solve --rho 0.1 --t 1 --counts 00", "as in 00=0.4"),
        ("solve trees --rho 0.1 --t 1 --links 3", "from 0 to 0"),
        ("solve --rho 0.1 --t 1 --links 0", "goes with coefficients or trees"),
        ("solve coefficients --rho 0.001 --n 99 --t 1", "--links"),
        ("horizon --rho 0.1", "either --N"),
        ("run absent.yaml -- --config seed", "KEY=VALUE"),
        ("run absent.yaml --profile nope", "nope does not exist"),
        ("run absent.yaml", "absent.yaml does not exist"),
    ],
)
def test_bad_input_exits_with_2(command, line, message):
    assert message in command(line, expect=2)


@needs_data
def test_check_shows_the_known_answer(command, tmp_path):
    initial = {
        "vcf": str(DATA / "vcf/1kg_chr20_1-4Mb.phased.vcf.gz"),
        "sites": [1002042, 2003963, 3000404, 3901225],
    }
    sweep = {"N": 600, "t": 1, "initial": initial, "map": str(DATA / "maps/chr20_b37.plink.map.gz")}
    write_config(tmp_path, {"real": sweep})
    output = command("check config.yaml")
    assert all(words in output for words in ("16 haplotypes", "(66)", " 0.0233284"))


@pytest.mark.parametrize(
    ("sites", "N", "t", "mean_method"),
    [(5, 10**7, 10**6, "exact"), (8, 10**5, 20, "exact"), (10, 10**5, 3, "asymptotic")],
)
def test_the_mean_at_finite_size_is_exact_wherever_it_can_be(command, sites, N, t, mean_method):
    rho = [1e-7 * (i + 1) * 10**5 / t for i in range(sites - 1)]
    model = f"--rho {','.join(map(str, rho))} --frequencies {'0' * sites}=0.7,{'1' * sites}=0.3"
    listed, _, note = command(f"solve {model} --t {t} --N {N} --format json").partition("Note:")
    rows = pd.DataFrame(json.loads(listed))
    assert set(rows["mean_method"]) == {mean_method}
    assert ("the mean is not exact" in note) == (mean_method != "exact")
    if mean_method == "exact":
        z0 = theory.Haplotypes([[0] * sites, [1] * sites], [7 * N // 10, 3 * N // 10])
        exact = theory.expected_population(rho, z0, t).ravel()
        assert rows["mean"].tolist() == pytest.approx(exact, rel=1e-12, abs=0)
        assert rows["frequency"].tolist() != pytest.approx(exact, rel=1e-6, abs=0)


@pytest.mark.parametrize("what", ["solution --diploids 10", "ld -N 20", "coefficients", "trees"])
def test_several_generations_give_the_answer_for_each(command, what):
    def answer(t):
        said = command(f"solve {what} --rho 0.1,0.3 --format csv --t {t}")
        return pd.read_csv(io.StringIO(said.partition("Model:")[0]))

    several = answer("7,1 --t from=0,to=4,step=4")
    assert list(several["t"].unique()) == [0, 1, 4, 7]
    for t, rows in several.groupby("t"):
        pd.testing.assert_frame_equal(rows.drop(columns="t").reset_index(drop=True), answer(t))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--t 1,000", "without any"),
        ("--t 2,x", "'x' is not a number"),
        ("--t to=5,by=2", "unknown key"),
        ("--t to=99 --n 19 --crossovers single", "rows"),
        ("--t 1 --diploids 5 --N 10", "either"),
        ("--t 1 --diploids 5 --ploidy 1", "ploidy 2"),
    ],
)
def test_solve_refuses_odd_generations_and_sizes(command, flags, message):
    assert message in command(f"solve --rho 0.01 {flags}", 2)


def test_long_work_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_OF_SILENCE", 0.01)
    monkeypatch.setattr(progress, "_SECONDS_IN_A_LOG", 0.01)
    said = ""
    with progress.progress() as step:
        step("t = 9")
        strides = waits.strides(9)
        next(strides), next(strides)
        for _ in range(1000):
            if "Working out t = 9, at generation 1 of 9" in (
                said := said + capsys.readouterr().err
            ):
                return
            time.sleep(0.01)
    pytest.fail(said)


def test_distances_that_look_like_centimorgans_get_a_note(command):
    line = "solve --crossovers poisson --t 1 --rho"
    assert "so 5 is 500 cM" in command(f"{line} 0.1,5")
    assert "cM" not in command(f"{line} 0.1,inf,1")
