"""Phrases that several reports share."""


def quantity(shown: str, noun: str) -> str:
    """Add a noun to a number that is already text, as `text.counted` does to a whole number.

    >>> quantity("1", "run"), quantity("1.5", "run"), quantity("1 to 3", "run")
    ('1 run', '1.5 runs', '1 to 3 runs')
    """
    return f"{shown} {noun}" + ("" if shown == "1" else "s")
