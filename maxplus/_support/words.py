"""Small pieces of English for messages, labels and tables."""


def counted(count: int, noun: str) -> str:
    """A number of things.

    >>> counted(1, "card"), counted(1200, "card")
    ('1 card', '1,200 cards')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def in_words(items: list[str]) -> str:
    """Such as: a, b and c."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
