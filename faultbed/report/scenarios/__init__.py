"""The reports of `simulate` and `plan`, which work from rates and have no program."""
