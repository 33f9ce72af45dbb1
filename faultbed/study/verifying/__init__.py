"""Makes a data set again, and compares the two."""
