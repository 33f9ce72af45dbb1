"""A subject with no program: a matrix of which tests each fault fails."""
