"""The table of problems."""

from cqnam._checks import shown, suggestion
from cqnam.problems import _zadachyn
from cqnam.problems._problem import Problem

FAMILIES = {family.name: family for family in _zadachyn.FAMILIES}


def names() -> list[str]:
    """The problems' names, in alphabetical order."""
    return sorted(FAMILIES)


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
        hint = f" Did you mean {containing[0]!r}?" if containing else suggestion(word, FAMILIES)
        raise ValueError(
            f"there is no problem named {shown(name)}."
            + (hint or " The command `cqnam list` prints the names.")
        )
    return FAMILIES[word].problem(n)
