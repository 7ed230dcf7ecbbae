"""Outlines of tumours that the independent solver grew on a `Phantom`, and fits to them."""

import math

import numpy as np

import plain_brain
import qrdash

PLACE = (112, -52, 7)


def grow(disc, places=(PLACE,), d_over_rho=3.0, age=8.0, tissue=None):
    """In units of 1/ρ, with a white-to-grey ratio of 5 where the model has 3."""
    diffusion = d_over_rho * np.where(disc.labels == 2, 0.2, 1)
    start = plain_brain.seeds(disc.axes, places, 1.5, 0.3)
    tissue = disc.labels >= 2 if tissue is None else tissue
    return plain_brain.grow(start, diffusion, tissue, 1, 1, age)


def outline(density, core=0.7, oedema=0.2):
    return np.select([density > core, density > oedema], [1, 2], 0).astype("u1")


def run(disc, labels, *changes, **options):
    return qrdash.reconstruct(disc.model(*changes), disc.save("scan.nii", labels), **options)


def miss(found, place=PLACE):
    return min(math.dist(position, place) for position in found.positions)


def kinds(found):
    return {warning.kind for warning in found.warnings}
