"""How large a model may be. docs/python.md and docs/language.md state each figure."""

from sipcore.errors import Place, SipError

VARIABLES = 1_000_000
CONSTRAINTS = 1_000_000
INFINITE_VARIABLES = 20_000  # each node of the graph has a bit for each
COUPLED = 4_000  # t over which the search and the proof keep square matrices
CURVED = 1_000  # t in which a search takes second derivatives, whose memory is cubic
ELEMENTS = 4_000_000  # each is a node of the graph, of some 400 bytes
COEFFICIENTS = 25_000_000  # as many as the largest dense problem has
NUMBERS = 200_000_000


def exceeded(what: str, limit: int, place: Place | None = None) -> SipError:
    message = f"Too many {what}: the limit is {limit:,}. Make the model smaller."
    return SipError("limit", message, place)


def check_count(what: str, count: int, limit: int, place: Place | None = None) -> None:
    if count > limit:
        raise exceeded(f"{what} ({count:,})", limit, place)


def size_of(value: object) -> int:
    """How many numbers an array or nested lists hold, without making an array of them."""
    if isinstance(value, list | tuple | range):
        return len(value) * size_of(value[0]) if value else 0
    return int(getattr(value, "size", 1))
