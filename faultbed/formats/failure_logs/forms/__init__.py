"""Turns a log in a known layout into failure data. Each form of data has its reader."""
