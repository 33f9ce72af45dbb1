"""Seeds faults into real source: where they can go, how they are written, and which are kept."""
