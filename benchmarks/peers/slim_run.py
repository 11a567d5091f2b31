"""SLiM's Wright–Fisher model on a few sites of two alleles, with Poisson crossovers.

`founders` has the type of each genome, as a binary number, individual by individual and females
first. `sizes` has the individuals of each generation. The answer has the last one's counts.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

SLIM = Path(sys.executable).with_name("slim")


def eidos(value):
    if isinstance(value, list):
        return f"c({','.join(map(eidos, value))})"
    return "NULL" if value is None else "FT"[value] if isinstance(value, bool) else repr(value)


def haldane(rho):
    """SLiM takes the chance that two neighbouring bases come from different genomes."""
    return rho and [-math.expm1(-2 * link) / 2 for link in rho]


def main(rho, founders, copies, sizes, replicates, seed, **cycle):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "founders").write_text("".join(f"{each}\n" for each in founders) * copies)
        constants = {
            "SITES": len(rho) + 1,
            "FRACTIONS": haldane(rho),
            "MALE_FRACTIONS": haldane(cycle.get("male_rho")),
            "MALES": cycle.get("males"),
            "SELFING": cycle.get("selfing"),
            "X_LINKED": cycle.get("x_linked", False),
            "SIZES": sizes,
            "REPLICATES": replicates,
            "FOUNDERS": "founders",
        }
        defined = [word for name, x in constants.items() for word in ("-d", f"{name}={eidos(x)}")]
        script = Path(__file__).with_name("life_cycle.slim")
        command = [SLIM, "-l", "0", "-s", str(seed), *defined, script]
        *_, seconds, counts = subprocess.check_output(command, cwd=folder, text=True).splitlines()
    return {"seconds": float(seconds), "counts": list(map(int, counts.split()))}


print(json.dumps(main(**json.loads(sys.argv[1]))))
