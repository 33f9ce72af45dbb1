"""The reports of `run`, `graph`, `paths` and `matrix`, which measure one program."""
