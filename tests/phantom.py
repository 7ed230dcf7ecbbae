"""A small made-up brain: a disc or ball of white matter in grey, with a hole in it."""

import nibabel as nib
import numpy as np
from scipy import ndimage

import plain_brain

MODEL = """format = 1
duration = 150
[domain]
mask = "tissue >= 2"
spacing = 2
[maps]
tissue = "tissue.nii.gz"
[parameters]
D = 0.15
r = 0.025
[species.u]
diffusion = "D*((tissue == 3) + (tissue == 2)/3)"
reaction = "r*u*(1 - u)"
initial = "0.6*exp(-((x - 104)^2 + (y + 43)^2 + (z - 7)^2)/18)"
max = 1
"""
CENTRE = np.array([100, -50, 7])


class Phantom:
    def __init__(self, folder, dimension):
        self.folder = folder
        reach = np.array([45, 42, 0] if dimension == 2 else [30, 29, 26])
        self.axes = [c + np.arange(-r, r + 1.0) for c, r in zip(CENTRE, reach, strict=True)]
        self.affine = np.eye(4)
        self.affine[:3, 3] = CENTRE - reach
        x, y, z = np.ix_(*(axis - c for axis, c in zip(self.axes, CENTRE, strict=True)))
        radius = np.sqrt(x**2 + y**2 + z**2) / reach[1]
        hole = (x + 4) ** 2 + (y - 9) ** 2 / 6 + z**2 < 16
        self.labels = np.select([radius > 0.97, hole, radius > 0.75], [0, 1, 2], 3).astype("u1")
        self.save("tissue.nii.gz", self.labels)

    def save(self, name, values, affine=None):
        affine = self.affine if affine is None else affine
        nib.save(nib.Nifti1Image(values, affine, dtype=values.dtype), self.folder / name)
        return self.folder / name

    def model(self, *changes):
        text = MODEL
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (self.folder / "model.toml").write_text(text)
        return self.folder / "model.toml"

    def tumour(self, places, days=150, noise=0.0):
        """Grown by the independent solver, at 1 mm."""
        diffusion = 0.15 * np.where(self.labels == 3, 1, 1 / 3)
        start = plain_brain.seeds(self.axes, places)
        grown = plain_brain.grow(start, diffusion, self.labels >= 2, 1, 0.025, days)
        return grown + noise * np.random.default_rng(1).standard_normal(grown.shape, np.float32)

    def random_tumour(self, seed):
        """Its origins and its scan: of unequal seeds, with any of three kinds of noise.

        In one of three, grey matter is twice as slow as the model says.
        """
        random, tissue = np.random.default_rng(seed), self.labels >= 2
        count, voxels = random.integers(1, 4), np.argwhere(tissue)
        places = self.affine[:3, 3] + voxels[random.choice(len(voxels), count)]
        start = sum(
            plain_brain.seeds(self.axes, [place], peak=10 ** random.uniform(-1.5, -0.2))
            for place in places
        )
        diffusion = 0.15 * np.where(self.labels == 3, 1, 1 / random.choice([3, 3, 6]))
        grown = plain_brain.grow(start, diffusion, tissue, 1, 0.025, 150)
        white, kind = random.standard_normal(grown.shape), random.integers(3)
        smooth = ndimage.gaussian_filter(white, random.choice([1, 2]))
        return places, grown + [0, 0.02 * white, 0.1 * smooth][kind]
