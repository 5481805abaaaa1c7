"""Where compilers find the C interface."""

from pathlib import Path


def get_include() -> str:
    """The folder with cqnam.h and cqnam_api.pxd, for the include paths of C and of Cython.

    Examples
    --------
    >>> Path(get_include(), "cqnam.h").is_file()
    True
    """
    return str(Path(__file__).parents[1] / "include")
