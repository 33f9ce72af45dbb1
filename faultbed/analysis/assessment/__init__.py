"""Everything that `faultbed fit` says about one data set."""
