"""Reads test-by-fault matrices that were measured earlier, by faultbed or by another tool."""
