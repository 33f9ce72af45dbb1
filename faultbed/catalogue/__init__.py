"""Real programs, each with a pinned source, a usage driver and a measured matrix."""
