from cqnam_core cimport Point
from cqnam_core.control cimport Fallback, Feasibility, Method, Roughness
from cqnam_core.objective cimport ExactPenalty, Lagrangian, Objective, Program

include "cqnam_core/methods/driver.pxd"
include "cqnam_core/methods/constrained.pxd"
include "cqnam_core/methods/stand_ins.pxd"
