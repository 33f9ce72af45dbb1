"""Reads a table that a person saved, in any kind of file, without knowing what it means."""
