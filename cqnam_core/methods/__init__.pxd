include "cqnam_core/methods/driver.pxd"
include "cqnam_core/methods/constrained.pxd"
