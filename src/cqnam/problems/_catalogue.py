"""The table of problems."""

from functools import cache

from cqnam._checks import shown, suggestion
from cqnam.problems._collection import FAMILIES
from cqnam.problems._labels import MEANINGS
from cqnam.problems._problem import Problem


def labels() -> dict[str, str]:
    """Each label, with what it says of a problem."""
    return dict(MEANINGS)


def names(*labels: str) -> list[str]:
    """The names of the problems that have all these labels, in alphabetical order.

    Raises ValueError for an unknown label.

    >>> names("degenerate", "linear-constraints")
    ['hs49']
    """
    wanted = set(map(checked_label, labels))
    return [name for name in sorted(FAMILIES) if not wanted or wanted <= labels_of(name)]


def checked_label(label: str) -> str:
    if not isinstance(label, str):
        raise TypeError(f"a label must be a string, but it is {shown(label)}")
    if label.lower() not in MEANINGS:
        raise ValueError(
            f"there is no label {shown(label)}."
            + (suggestion(label, MEANINGS) or f" The labels are {', '.join(MEANINGS)}.")
        )
    return label.lower()


@cache
def labels_of(name: str) -> frozenset[str]:
    return get(name).labels


def get(name: str, n: int | None = None) -> Problem:
    """The problem of that name, in any letter case, with n variables or else its usual number.

    Raises ValueError for an unknown name, or for a size that the problem does not allow.

    >>> get("extended-hiebert", 6).minimiser
    array([10., 50., 10., 50., 10., 50.])
    """
    if not isinstance(name, str):
        raise TypeError(f"name must be a string, but it is {shown(name)}")
    word = name.lower()
    if word not in FAMILIES:
        containing = [known for known in names() if word and word in known]
        listed = " or ".join(map(repr, containing[:4]))
        hint = f" Did you mean {listed}?" if containing else suggestion(word, FAMILIES)
        raise ValueError(
            f"there is no problem named {shown(name)}."
            + (hint or " The command `cqnam list` prints the names.")
        )
    return FAMILIES[word].problem(n)
