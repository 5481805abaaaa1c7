"""Models of the Hessian, behind one interface."""
