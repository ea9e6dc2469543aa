"""Matrices of bits for kernels: a flat int64 array, with whole words for each row."""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.support.jit import leaf

WORD = 64


class BitMatrix(NamedTuple):
    """Row r is `data[at + r * stride :][:stride]`, lowest bit first. Spare bits are 0."""

    data: np.ndarray
    at: int
    rows: int
    stride: int


@leaf
def words_for(bits: int) -> int:
    return (bits + WORD - 1) // WORD


@leaf
def get_bit(matrix: BitMatrix, row: int, column: int) -> bool:
    word = matrix.data[matrix.at + row * matrix.stride + column // WORD]
    return bool(word >> (column % WORD) & 1)


@leaf
def flip_bit(matrix: BitMatrix, row: int, column: int) -> None:
    matrix.data[matrix.at + row * matrix.stride + column // WORD] ^= np.int64(1) << (column % WORD)


@leaf
def transpose(matrix: BitMatrix, into: BitMatrix, block: np.ndarray) -> None:
    """Turn each square of 64 x 64 in `block` [64], by swapping ever smaller quarters of it."""
    for down in range(into.stride):
        for across in range(matrix.stride):
            for line in range(WORD):
                row = down * WORD + line
                inside = row < matrix.rows
                block[line] = matrix.data[matrix.at + row * matrix.stride + across] if inside else 0
            width, mask = WORD // 2, 2**32 - 1
            while width:
                for first in range(0, WORD, 2 * width):
                    for line in range(first, first + width):
                        swapped = (block[line] >> width ^ block[line + width]) & mask
                        block[line] ^= swapped << width
                        block[line + width] ^= swapped
                width //= 2
                mask ^= mask << width
            for line in range(min(WORD, into.rows - across * WORD)):
                into.data[into.at + (across * WORD + line) * into.stride + down] = block[line]
