cimport cython
from libc.stdint cimport uint64_t

from cqnam_core cimport Point, Reason, Verdict
from cqnam_core.linalg cimport Arena, norm
from cqnam_core.objective cimport Meter, Objective, Program

include "cqnam_core/control/goal.pxd"
include "cqnam_core/control/scales.pxd"
include "cqnam_core/control/stall.pxd"
include "cqnam_core/control/monitor.pxd"
include "cqnam_core/control/method.pxd"
include "cqnam_core/control/evidence.pxd"
include "cqnam_core/control/fallback.pxd"
include "cqnam_core/control/view.pxd"
include "cqnam_core/control/examiner.pxd"
include "cqnam_core/control/judge.pxd"
include "cqnam_core/control/run.pxd"
