"""The one way to read a table that a person saved. It knows nothing of what the columns mean."""
