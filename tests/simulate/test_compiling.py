"""A model pays only for the kernels that it uses."""

import subprocess
import sys

import pytest


@pytest.mark.slow
def test_the_papers_model_compiles_nothing_of_the_others(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    script = """if True:
        import numpy as np
        from numba.extending import is_jitted
        from wfrecomb import simulate, theory
        from wfrecomb.simulate.backward import halving
        from wfrecomb.simulate.forward import counts, gametes, mating, offspring
        from wfrecomb.simulate.meiosis import crossovers
        from wfrecomb.theory.infinite import contrasts
        z0 = np.ones((2, 2))
        for engine in simulate.individuals, simulate.counts, simulate.ancestral_types:
            engine([0.1], z0, 2)
        simulate.final_population([0.1], z0, 2)
        for engine in simulate.founders, simulate.coalescence_estimate:
            engine([0.1], 4, 2)
        theory.mse_constant([0.1], z0 / 4, 2)
        new = [counts._recombine_patterns, mating.pair_founders]
        for module in crossovers, gametes, halving, contrasts, theory.meiosis.offspring:
            jitted = filter(is_jitted, vars(module).values())
            new += [f for f in jitted if f.__module__ == module.__name__]
        compiled = sum(len(f.signatures) + len(f.parts) for f in new)
        print(len(new), compiled, len(offspring.reproduce.parts))
    """
    kernels, compiled, old = map(
        int, subprocess.check_output([sys.executable, "-c", script]).split()
    )
    assert (kernels > 10, compiled, old > 0) == (True, 0, True)
