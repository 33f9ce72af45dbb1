"""Programs that look like control and business logic, and the natural faults in them."""
