"""A large design is computed in chunks. A chunk's span names its first and last point, as in "0-249999"."""


def spans_of(size: int, chunk_size: int) -> list[str]:
    """A design that fits one chunk has none: nothing needs joining."""
    starts = range(0, size, chunk_size) if size > chunk_size else ()
    return [f"{start}-{min(start + chunk_size, size) - 1}" for start in starts]


def points_in(span: str) -> range:
    first, last = map(int, span.split("-"))
    return range(first, last + 1)
