from cqnam_core.control cimport Feasibility, Method
from cqnam_core.objective cimport Lagrangian, Program

include "cqnam_core/methods/driver.pxd"
include "cqnam_core/methods/constrained.pxd"
