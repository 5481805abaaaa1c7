"""Any solver behind one interface, counted and timed from outside."""
