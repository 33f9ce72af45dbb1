"""What every kind of subject offers to the jobs."""
