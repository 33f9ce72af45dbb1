"""Test-by-fault matrices that were measured before, by faultbed or by another tool."""
