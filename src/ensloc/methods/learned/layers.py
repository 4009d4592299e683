"""A small network of rectified units, and its training.

A layer is a matrix ``[input + 1, output]``, whose last row is its bias.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats

HIDDEN_UNITS = (32, 16)

_ROWS_PER_STEP = 512
_EPOCHS = 4
_FEWEST_STEPS = 200  # however few the rows, or the layers would hardly leave their start
_MOST_STEPS = 6000
_LEARNING_RATE = 6e-3


class TrainingRows(NamedTuple):
    """Each row is one pair of one ensemble."""

    inputs: Floats  # [row, input]
    targets: Floats
    weights: Floats


def activations_of(layers: list[Floats], inputs: Floats) -> list[Floats]:
    """The inputs, and the values after each layer. The hidden ones are rectified."""
    activations = [inputs]
    for layer in layers:
        values = activations[-1] @ layer[:-1]
        values += layer[-1]
        if layer is not layers[-1]:
            np.maximum(values, 0, out=values)
        activations.append(values)
    return activations


def _first_layers(inputs: int, random: np.random.Generator) -> list[Floats]:
    """A network that corrects nothing: its hidden layers are random, and its last is 0."""
    layers: list[Floats] = []
    for width, next_width in pairwise([inputs, *HIDDEN_UNITS, 1]):
        spread = np.sqrt(2 / width) if next_width > 1 else 0
        layer = np.zeros((width + 1, next_width), np.float32)
        layer[:-1] = random.normal(0, spread, (width, next_width))
        layers.append(layer)
    return layers


def train(rows: TrainingRows, random: np.random.Generator) -> list[Floats]:
    """Least squares by Adam, with a learning rate that falls linearly to 0."""
    first_layers = _first_layers(rows.inputs.shape[1], random)
    # The layers are views of one vector, since a step costs by the number of NumPy's calls.
    weights = np.concatenate([layer.ravel() for layer in first_layers])
    gradient, mean_gradient, mean_square = np.zeros((3, len(weights)), np.float32)
    layers = _views(weights, like=first_layers)
    layer_gradients = _views(gradient, like=first_layers)
    ones = np.ones(_ROWS_PER_STEP, np.float32)

    steps = np.clip(_EPOCHS * len(rows.inputs) // _ROWS_PER_STEP, _FEWEST_STEPS, _MOST_STEPS)
    for step in range(steps):
        chosen = random.integers(len(rows.inputs), size=_ROWS_PER_STEP)
        activations = activations_of(layers, rows.inputs.take(chosen, axis=0))
        error = activations[-1][:, 0] - rows.targets[chosen]
        slope = (error * rows.weights[chosen])[:, np.newaxis]  # of the cost, by a layer's outputs
        for index in reversed(range(len(layers))):
            layer_gradients[index][:-1] = activations[index].T @ slope
            layer_gradients[index][-1] = ones @ slope
            if index > 0:
                slope = np.dot(slope, layers[index][:-1].T)
                slope *= activations[index] > 0
        mean_gradient += 0.1 * (gradient - mean_gradient)
        mean_square += 0.01 * (gradient**2 - mean_square)
        rate = _LEARNING_RATE * (1 - step / steps)
        weights -= rate * mean_gradient / (np.sqrt(mean_square) + 1e-6)
    return layers


def _views(vector: Floats, like: Sequence[Floats]) -> list[Floats]:
    pieces = np.split(vector, np.cumsum([layer.size for layer in like])[:-1])
    return [piece.reshape(layer.shape) for piece, layer in zip(pieces, like, strict=True)]
