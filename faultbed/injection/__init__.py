"""Finds and writes faults in real C and Python source. Nothing here runs a program."""
