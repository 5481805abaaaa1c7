# No other module cimports these classes.
