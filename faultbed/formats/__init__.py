"""Reads and writes other people's files: tables, failure logs and fault matrices."""
