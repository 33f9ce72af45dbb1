"""Runs a study's campaigns on workers, and saves each batch as it finishes."""
