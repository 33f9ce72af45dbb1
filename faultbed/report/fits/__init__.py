"""The report of `fit`: a forecast, and the models fitted to failure data."""
