"""What each heuristic of the search for origins gains, by switching it off on 2D phantoms.

    PYTHONPATH=tests python benchmarks/seed_heuristics.py [CASES]

It lists the random tumours whose count of origins changes, or whose worst miss does by half a
millimetre. The tests' independent solver grows them. A slice is never coarsened, so defect
correction is not measured here.
"""

import math
import sys
import tempfile
from pathlib import Path
from unittest import mock

import qrdash
from phantom import Phantom
from qrdash.inverse.tuning import seeds as tuning

SWITCHES = {
    "correlated noise": {"MIN_CORRELATED_NOISE": math.inf},
    "grid error": {"GRID_ERROR": 0},
    "model error": {"MODEL_ERROR_SHARE": 0},
    "adjoint guess": {"NEW_SEED_GUESSES": ("clusters",)},
    "k-means guess": {"NEW_SEED_GUESSES": ("adjoint",)},
    "mass scan": {"LOG_MASS_GUESSES": [0]},
    "look-ahead": {"LOOK_AHEAD_MISFIT": math.inf},
    "own rates": {"FREE_RATE_SUPPORT": -math.inf},
    "outside penalty": {"OUTSIDE_PENALTY": 0},
}


def outcome(disc, places, scan):
    found = qrdash.reconstruct(disc.model(), disc.save("scan.nii", scan)).positions
    return len(found), max(min(math.dist(place, one) for one in found) for place in places)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        disc = Phantom(Path(folder), 2)
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 90):
            places, scan = disc.random_tumour(seed)
            count, miss = outcome(disc, places, scan)
            for name, values in SWITCHES.items():
                with mock.patch.multiple(tuning, **values):
                    other_count, other_miss = outcome(disc, places, scan)
                if other_count != count or abs(other_miss - miss) > 0.5:
                    print(
                        f"seed {seed}, {len(places)} origin(s): {count} within {miss:.1f} mm, and",
                        f"with no {name} {other_count} within {other_miss:.1f} mm",
                        flush=True,
                    )
