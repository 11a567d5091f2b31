"""Two chromosomes of 30 cM should each recombine in 0.23 of gametes. This prints [0.3, 0.0]."""

import numpy as np
import pandas as pd
from chromax import Simulator

markers = pd.DataFrame({"CHR.PHYS": [1, 1, 2, 2], "cM": [0.0, 30, 0, 30], "Yield": 1.0})
heterozygotes = np.tile([False, True], (50_000, 2, 4, 1))
gametes = np.asarray(Simulator(markers, seed=1).cross(heterozygotes))
print([round(float(np.mean(gametes[:, i] != gametes[:, i + 1])), 2) for i in (0, 2)])
