"""What a profile is of: a parameter, or a function of some."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cqnam._checks import Array, returned_array, shown
from cqnam._fitting.likelihoods.base import cheap_steps
from cqnam._fitting.likelihoods.differences import derivatives, guarded
from cqnam._fitting.parameters import check_names, numeric_arguments, of_the_vector, takes_names
from cqnam._input.bounds import Box

NEAR_ZERO = 1e-5  # of its length; down to here steps shrink with a parameter, for a pole at zero


class Quantity(NamedTuple):
    name: str
    function: Callable[[Array], Any]
    place: int | None = None  # among the parameters, if it is one

    def at(self, x: Array) -> float:
        return float(np.ravel(guarded(self.function, x))[0])

    def gradient(self, x: Array, lengths: Array, box: Box) -> Array:
        if self.place is not None:
            return np.where(np.arange(x.size) == self.place, 1.0, 0.0)
        steps = cheap_steps(x, np.clip(np.abs(x), NEAR_ZERO * lengths, lengths))
        return np.asarray(derivatives(self.at, x, self.at(x), steps, box, True))

    def limit(self, side: int, box: Box) -> float:
        """Its own bound on this side, −1 or 1."""
        return side * np.inf if self.place is None else float(box[side > 0][self.place])


def parameter(place: int, names: tuple[str, ...]) -> Quantity:
    return Quantity(names[place], lambda x: x[place], place)


def read_quantity(what: Any, names: tuple[str, ...], x: Array) -> Quantity:
    """From a name, an index, or a function of names or, where those are `x[i]`, of the vector."""
    if isinstance(what, int | np.integer) and -len(names) <= what < len(names):
        return parameter(int(what) % len(names), names)
    if isinstance(what, str):
        check_names("what", [what], names)
        return parameter(names.index(what), names)
    if not callable(what):
        raise TypeError(f"what must be a parameter's name or a function, but it is {shown(what)}")
    function = what
    if takes_names(what, names):
        function = of_the_vector(what, names)
    elif all(name.isidentifier() for name in names):
        check_names("what", numeric_arguments(what, 0) or [None], names)
    value = returned_array("what", function(x.copy()))
    if value.size != 1 or not np.isfinite(value).all():
        raise ValueError(f"what must give one finite number at the fit, but it gave {shown(value)}")
    name = getattr(what, "__name__", "<lambda>")
    return Quantity("the quantity" if name == "<lambda>" else name, function)
