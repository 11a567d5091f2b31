"""Reading a VCF of 10⁶ SNPs and 200 haplotypes, against `bcftools view` and other readers.

Times are of the processor. A rival that is not installed is left out.
"""

import shutil
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.timing import duration, figure, print_table, verdict
from benchmarks.whole_genomes import HAPLOTYPES, SNPS, cpu_timer
from wfrecomb.commands.phased_vcf import in_blocks, vcf_text
from wfrecomb.inputs.genomes import panel
from wfrecomb.inputs.genomes.reader import read_genomes
from wfrecomb.model.genome import Sites
from wfrecomb.model.records.bits import Bits, runs_of_sites

_ROUNDS = 3


def write_vcf(path: Path, sites: int = SNPS) -> None:
    """With mostly rare alleles, as in real data."""
    random = np.random.default_rng(1)
    shares = random.beta(0.3, 1, sites).astype(np.float32)
    runs = (shares[run] for run in runs_of_sites(HAPLOTYPES, sites))
    genomes = Bits.joined(random.random((HAPLOTYPES, len(x)), np.float32) < x for x in runs)
    names, positions = [f"rs{i}" for i in range(sites)], 100 * np.arange(1, sites + 1)
    about = Sites([("A", "C")] * sites, names, ["1"] * sites, positions)
    samples = [f"s{i}" for i in range(HAPLOTYPES // 2)]
    text = vcf_text(genomes, np.full(len(samples), 2), samples, about, np.zeros(sites - 1), "test")
    with path.open("wb") as file:
        file.writelines(in_blocks(text))


def _cyvcf2(path: Path) -> None:
    from cyvcf2 import VCF

    for x in VCF(path):
        _ = x.CHROM, x.POS, x.ID, x.REF, x.ALT, x.genotype.array()


def _run(*command: object) -> None:
    subprocess.run(
        [*map(str, command)], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )


def report() -> None:
    if not shutil.which("bcftools"):
        print("\nReading a large VCF is measured against bcftools, which is not installed.")
        return
    with tempfile.TemporaryDirectory() as folder, patch.object(panel, "cache_folder") as cache:
        path, kept = Path(folder, "large.vcf.gz"), Path(folder, "genomes")
        cache.return_value = Path(folder, "kernels")
        write_vcf(path, 1000)
        read_genomes([path])  # to compile
        write_vcf(path)
        _run("bcftools", "index", path)
        calls = {
            "bcftools view": lambda: _run("bcftools", "view", path),
            "wfrecomb": lambda: (shutil.rmtree(kept, ignore_errors=True), read_genomes([path])),
            "wfrecomb, a second time": lambda: read_genomes([path]),
        }
        if find_spec("cyvcf2"):
            calls["cyvcf2, with no checks and nothing kept"] = lambda: _cyvcf2(path)
        timers = [cpu_timer(call, warm_up=False) for call in calls.values()]
        times = np.median([[each() for each in timers] for _ in range(_ROUNDS)], axis=0)
        found = dict(zip(calls, times, strict=True))
        if shutil.which("vcf2zarr"):
            convert = "vcf2zarr", "convert", "--no-progress", "-p", 0, path, Path(folder, "a.vcz")
            found["bio2zarr"] = cpu_timer(lambda: _run(*convert), warm_up=False)()
    print(f"\nReading a compressed VCF of {SNPS:,} SNPs and {HAPLOTYPES} haplotypes.")
    rows = ((name, duration(x), f"{figure(x / times[0])}×") for name, x in found.items())
    print_table(("Reader", "Time", "Beside bcftools"), rows)
    print(f"\nTarget 2×: {verdict(times[1] <= 2 * times[0])}.")


if __name__ == "__main__":
    report()
