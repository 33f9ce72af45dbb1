"""Many experiments: their design, execution, scoring and data set."""
