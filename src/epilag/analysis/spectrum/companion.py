"""A block with its determinant multiplied out, and written again as a companion matrix.

Delayed terms can cancel in a determinant, as when a rate reads the sum of a stage and of the compartment that it
feeds. Left of the axis such terms are huge, and bounds that go entry by entry make the count crawl. Multiplied
out, they are gone.
"""

from collections import defaultdict

import numpy as np

from epilag.analysis.spectrum.compiled.layout import NO_FACTOR, Block
from epilag.model.expressions.evaluate import Floats

_LARGEST = 9  # rows
_CANCELLED = 1e-14
_MOST_SYMBOLS = 14  # rows and terms together

# A monomial is a power of λ and a product of terms. Its value and magnitude are stacked, with a column an equilibrium.
Monomial = tuple[int, tuple[int, ...]]
Polynomial = dict[Monomial, Floats]


def as_companion(block: Block) -> Block:
    """A block with the same determinant, if all its rows are differential. One too large to expand stays as it is."""
    size = len(block.differential)
    if not 1 < size <= _LARGEST or size + len(block.members) > _MOST_SYMBOLS:
        return block
    polynomial = _determinant(block)
    del polynomial[size, ()]
    products = sorted({(), *(product for _, product in polynomial)})
    monomials = sorted(polynomial, key=lambda monomial: monomial[::-1])
    factors = [
        [factor for term in product for factor in block.members[term] if factor != NO_FACTOR] for product in products
    ]
    members = np.full((len(products), max(map(len, factors))), NO_FACTOR)
    for row, own in zip(members, factors, strict=True):
        row[: len(own)] = own
    links = [(row, row + 1, 0) for row in range(size - 1)]
    link = np.tile([[-1.0], [1.0]], len(block.lags))
    values, magnitudes = np.stack([*[link] * len(links), *map(polynomial.__getitem__, monomials)], axis=-1)
    return block._replace(
        entries=np.array([*links, *((size - 1, power, products.index(product)) for power, product in monomials)]),
        members=members,
        divided=np.zeros(len(products), bool),
        coefficients=np.where(np.abs(values) > _CANCELLED * magnitudes, values, 0),
        magnitudes=np.where(np.abs(values) > _CANCELLED * magnitudes, magnitudes, 0),
        lags=np.stack([sum((block.lags[:, term] for term in product), block.lags[:, 0]) for product in products], 1),
    )


def _determinant(block: Block) -> Polynomial:
    """Laplace expansion, row by row, with one minor for each set of columns."""
    one = np.ones((2, len(block.lags)))
    minors: dict[frozenset[int], Polynomial] = {frozenset(): {(0, ()): one}}
    for row in range(len(block.differential)):
        entries: list[tuple[int, Monomial, Floats]] = [(row, (1, ()), one)]
        for index in np.flatnonzero(block.entries[:, 0] == row):
            _, column, term = block.entries[index].tolist()
            numbers = np.array([block.coefficients[:, index], block.magnitudes[:, index]])
            entries.append((column, (0, (term,) if term else ()), numbers))
        larger: dict[frozenset[int], Polynomial] = defaultdict(dict)
        for used, minor in minors.items():
            for column, monomial, numbers in entries:
                if column not in used:
                    signed = numbers * [[(-1) ** sum(other > column for other in used)], [1]]
                    _add_product(larger[used | {column}], minor, monomial, signed)
        minors = larger
    return minors.popitem()[1]


def _add_product(total: Polynomial, minor: Polynomial, monomial: Monomial, numbers: Floats) -> None:
    for (power, terms), others in minor.items():
        key = (power + monomial[0], tuple(sorted(terms + monomial[1])))
        value = numbers[0] * others[0]
        magnitude = np.abs(numbers[0]) * others[1] + numbers[1] * np.abs(others[0]) - np.abs(value)  # errors add
        total[key] = total.get(key, 0) + np.array([value, magnitude])
