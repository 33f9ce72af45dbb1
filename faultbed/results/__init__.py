"""What the jobs return, and the folders in which it is saved."""
