"""The named problems. A class that has a `name` of its own, in a module listed here, is one."""

from cqnam.problems._collection import (
    constrained,
    hs_bounds,
    hs_equalities,
    hs_inequalities,
    landscapes,
    mgh_fits,
    mgh_scalable,
    mgh_small,
    nonsmooth,
    scalable,
    zadachyn,
)
from cqnam.problems._family import Family

MODULES = (
    *(zadachyn, mgh_small, mgh_fits, mgh_scalable, landscapes, scalable, nonsmooth),
    *(hs_bounds, hs_equalities, hs_inequalities, constrained),
)
FAMILIES: dict[str, type[Family]] = {
    member.name: member
    for module in MODULES
    for member in vars(module).values()
    if isinstance(member, type) and issubclass(member, Family) and "name" in vars(member)
}
