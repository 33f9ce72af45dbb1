"""Tidies a log's rows, and works out which of them are failures."""
