"""Writes mass.json: STUMPY's distances from a drawn shape to each window of a walk."""

import json

import numpy as np
import stumpy

shape = [0, 6, 3, 10, 3, 6]
turns = [0, 40, 80, 119, 159, 199]
prices = np.round(500 + np.cumsum(np.random.default_rng(1).normal(size=300)), 2)
distances = stumpy.mass(np.interp(np.arange(200), turns, shape), prices)
with open("mass.json", "w") as file:
    fixture = {
        "stumpy": stumpy.__version__,
        "shape": shape,
        "prices": prices.tolist(),
        "distances": distances.round(9).tolist(),
    }
    print(json.dumps(fixture), file=file)
