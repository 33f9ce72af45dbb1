"""Each function draws one figure. Importing these loads matplotlib."""
