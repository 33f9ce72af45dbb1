"""The hash style: programs that mix 32-bit words, with faults that fire at random."""
