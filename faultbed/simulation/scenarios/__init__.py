"""The kinds of scenario that `faultbed simulate` runs, with a file for each."""
