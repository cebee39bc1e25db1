"""Growing a tree of code words, and pruning it to a nested sequence of subtrees.

Distortion is summed squared error over the training vectors, and rate their summed depth.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reader.codecs.samples import Floats
from reader.core.compiled import compiled

Nodes = NDArray[np.int32]
Sums = NDArray[np.float64]

NEVER = np.iinfo(np.int32).max
_FEWEST_TO_SPLIT = 6
_LLOYD_ITERATIONS = 12
_MOST_NODES = 1 << 18


@dataclass(frozen=True)
class Tree:
    """Node 0 is the root. A node's children are ``child`` and ``child + 1``; a leaf's is 0."""

    words: Floats
    child: Nodes
    counts: Sums
    distortions: Sums


def grow(vectors: Floats, *, bits: float) -> Tree:
    """Split leaves until the mean depth is ``bits``, or no leaf can be split.

    Each step takes the leaf whose Lloyd split lowers distortion most for the bits that it adds.
    """
    vectors = vectors.copy()
    words = np.zeros((_MOST_NODES, vectors.shape[1]), np.float32)
    child = np.zeros(_MOST_NODES, np.int32)
    words[0] = vectors.mean(axis=0, dtype=np.float64)
    counts = [len(vectors)]
    distortions = [float(np.square(vectors - words[0], dtype=np.float64).sum())]
    waiting: list[tuple[float, int, int, int, Floats, float, float]] = []

    def offer(node: int, start: int) -> None:
        if counts[node] >= _FEWEST_TO_SPLIT:
            pair = np.empty((2, vectors.shape[1]), np.float32)
            left, first, second = _split(vectors[start : start + counts[node]], words[node], pair)
            if 0 < left < counts[node]:
                slope = (distortions[node] - first - second) / counts[node]
                heapq.heappush(waiting, (-slope, node, start, left, pair, first, second))

    offer(0, 0)
    depth = 0
    while waiting and depth < bits * len(vectors) and len(counts) + 2 <= _MOST_NODES:
        _, node, start, left, pair, first, second = heapq.heappop(waiting)
        child[node] = new = len(counts)
        words[new : new + 2] = pair
        counts += [left, counts[node] - left]
        distortions += [first, second]
        depth += counts[node]
        offer(new, start)
        offer(new + 1, start + left)
    used = len(counts)
    return Tree(words[:used], child[:used], np.array(counts, np.float64), np.array(distortions))


def prune(tree: Tree) -> tuple[Nodes, Sums]:
    """The optimal pruning of Chou, Lookabaugh and Gray, by cutting the weakest link each time.

    Returns the step at which each node becomes a leaf (``NEVER`` if an ancestor goes first), and
    the mean depth before each step and after the last. Subtree s keeps the nodes cut at s or later.
    """
    cut_at, depths = _prune(tree.child, tree.counts, tree.distortions)
    return cut_at, depths / tree.counts[0]


@compiled
def nearer_word(vector: Floats, words: Floats, first: int) -> int:
    """0 or 1: which of ``words[first]`` and the next is nearer to the vector."""
    lead = np.float32(0)
    for k in range(4):
        to_first, to_second = vector[k] - words[first, k], vector[k] - words[first + 1, k]
        lead += to_first * to_first - to_second * to_second
    return 1 if lead > 0 else 0


@compiled
def _split(vectors: Floats, centroid: Floats, pair: Floats) -> tuple[int, float, float]:
    """Lloyd's algorithm for two words, which it writes to ``pair``.

    Moves the first word's vectors to the front. Returns their count, and both distortions.
    """
    _start_on_main_axis(vectors, centroid, pair)
    sums, counts = np.empty((2, 4)), np.empty(2)
    before = -1.0
    for _ in range(_LLOYD_ITERATIONS):
        sums[:], counts[:] = 0, 0
        for index in range(len(vectors)):
            side = nearer_word(vectors[index], pair, 0)
            counts[side] += 1
            for k in range(4):
                sums[side, k] += vectors[index, k]
        if min(counts[0], counts[1]) == 0:
            return 0, 0.0, 0.0
        for k in range(4):
            pair[0, k], pair[1, k] = sums[0, k] / counts[0], sums[1, k] / counts[1]
        if counts[0] == before:
            break
        before = counts[0]
    return _partition(vectors, pair)


@compiled
def _start_on_main_axis(vectors: Floats, centroid: Floats, pair: Floats) -> None:
    scatter = np.zeros((4, 4))
    for index in range(len(vectors)):
        for j in range(4):
            for k in range(4):
                scatter[j, k] += (vectors[index, j] - centroid[j]) * (
                    vectors[index, k] - centroid[k]
                )
    axis, turned = np.array([1.0, 0.7, -0.4, 0.2]), np.empty(4)
    for _ in range(8):  # Written out, since expressions of arrays take seconds to compile.
        largest = 0.0
        for j in range(4):
            turned[j] = 0
            for k in range(4):
                turned[j] += scatter[j, k] * axis[k]
            largest = max(largest, abs(turned[j]))
        for j in range(4):
            axis[j] = turned[j] / (largest + 1e-30)
    for k in range(4):
        pair[0, k], pair[1, k] = centroid[k] - axis[k], centroid[k] + axis[k]


@compiled
def _partition(vectors: Floats, pair: Floats) -> tuple[int, float, float]:
    left = 0
    distortion = np.zeros(2)
    for index in range(len(vectors)):
        side = nearer_word(vectors[index], pair, 0)
        for k in range(4):
            distortion[side] += (vectors[index, k] - pair[side, k]) ** 2
            if side == 0:
                vectors[index, k], vectors[left, k] = vectors[left, k], vectors[index, k]
        left += 1 - side
    return left, distortion[0], distortion[1]


@compiled
def _prune(child: Nodes, counts: Sums, distortions: Sums) -> tuple[Nodes, Sums]:
    size = len(child)
    parent = np.full(size, -1)
    # For the branch below each node: its distortion, its bits, and its weakest link's slope.
    below, bits, weakest = distortions.copy(), np.zeros(size), np.full(size, np.inf)

    def refresh(node: int) -> None:
        left, right = child[node], child[node] + 1
        below[node] = below[left] + below[right]
        bits[node] = bits[left] + bits[right] + counts[node]
        slope = (distortions[node] - below[node]) / bits[node]
        weakest[node] = min(slope, weakest[left], weakest[right])

    for node in range(size - 1, -1, -1):
        if child[node]:
            parent[child[node] : child[node] + 2] = node
            refresh(node)
    cut_at = np.full(size, NEVER, np.int32)
    depths = [bits[0]]
    while bits[0] > 0:
        node = 0
        while min(weakest[child[node]], weakest[child[node] + 1]) <= weakest[node]:
            node = child[node] + int(weakest[child[node] + 1] < weakest[child[node]])
        cut_at[node] = len(depths) - 1
        below[node], bits[node], weakest[node] = distortions[node], 0, np.inf
        while parent[node] >= 0:
            node = parent[node]
            refresh(node)
        depths.append(bits[0])
    return cut_at, np.array(depths)
