"""The nodes that took part in recent conflicts, in a heap, so that they are decided first."""

from fair_mapf_env.support.jit import leaf
from solvers.icts.trail import HEAP, NONE, State

_GROWTH = 1.05
_TOO_BIG = 1e100


@leaf
def requeue(state: State, node: int) -> None:
    """Put a node in the heap, or move it up to where its activity belongs."""
    place = state.heap_place[node]
    if place == NONE:
        place = state.counts[HEAP]
        state.counts[HEAP] += 1
    while place > 0 and state.activity[state.heap[(place - 1) // 2]] < state.activity[node]:
        parent = state.heap[(place - 1) // 2]
        state.heap[place], state.heap_place[parent] = parent, place
        place = (place - 1) // 2
    state.heap[place], state.heap_place[node] = node, place


@leaf
def most_active(state: State) -> int:
    """Take the most active undecided node out of the heap; NONE if there is none."""
    heap, activity = state.heap, state.activity
    while state.counts[HEAP] > 0:
        state.counts[HEAP] -= 1
        size = state.counts[HEAP]
        top, last, place = heap[0], heap[size], 0
        while 2 * place + 1 < size:
            child = 2 * place + 1
            child += child + 1 < size and activity[heap[child + 1]] > activity[heap[child]]
            if activity[heap[child]] <= activity[last]:
                break
            heap[place], state.heap_place[heap[child]] = heap[child], place
            place = child
        heap[place], state.heap_place[last] = last, place
        state.heap_place[top] = NONE
        if state.truth[2 * top] == 0:
            return top
    return NONE


@leaf
def bump(state: State, node: int) -> None:
    """Credit a node with a conflict. The last entry of `activity` is the size of a credit."""
    state.activity[node] += state.activity[-1]
    requeue(state, node)


@leaf
def age(state: State) -> None:
    """Make later conflicts count for more."""
    state.activity[-1] *= _GROWTH
    if state.activity[-1] > _TOO_BIG:
        for node in range(len(state.activity)):
            state.activity[node] /= _TOO_BIG
