"""The decision style: programs that look like control and business logic, and their faults."""
