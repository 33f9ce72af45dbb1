# These are programs for faultbed to run, which pytest would import in search of doctests.
collect_ignore = ["c2b0c4a"]
