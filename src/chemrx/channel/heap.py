"""A binary heap of (time, label) rows for kernels, with the earliest on top."""

from chemrx.signals import Array
from chemrx.support.compiling import inlined


@inlined
def push(heap: Array, size: int, time: float, label: int) -> None:
    """Add a row to a heap that has `size` of them."""
    place = size
    while place > 0 and heap[(place - 1) >> 1, 0] > time:
        parent = (place - 1) >> 1
        heap[place, 0], heap[place, 1] = heap[parent, 0], heap[parent, 1]
        place = parent
    heap[place, 0], heap[place, 1] = time, label


@inlined
def pop(heap: Array, size: int) -> int:
    """Take the top row from a heap that has `size` of them, and return its label."""
    label, last, place = int(heap[0, 1]), size - 1, 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= heap[last, 0]:
            break
        heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
        place = child
    heap[place, 0], heap[place, 1] = heap[last, 0], heap[last, 1]
    return label
