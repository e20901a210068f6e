"""A binary heap of indices, to take the least few of many without sorting them all."""

from drcore.arrays import Floats, Ints
from drcore.compiled import kernel


@kernel
def heapify(heap: Ints, key: Floats, count: int) -> None:
    """Make a heap of the first `count` indices."""
    for root in range(count // 2 - 1, -1, -1):
        _sift_down(heap, key, root, count)


@kernel
def pop_least(heap: Ints, key: Floats, count: int) -> int:
    """Remove the index with the least key from a heap of `count`."""
    least, heap[0] = int(heap[0]), heap[count - 1]
    _sift_down(heap, key, 0, count - 1)
    return least


@kernel
def _sift_down(heap: Ints, key: Floats, root: int, count: int) -> None:
    item = heap[root]
    while 2 * root + 1 < count:
        child = 2 * root + 1
        if child + 1 < count and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[item] <= key[heap[child]]:
            break
        heap[root] = heap[child]
        root = child
    heap[root] = item
