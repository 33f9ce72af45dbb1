"""Fork servers for Python scripts and for pytest. They need nothing of faultbed's."""
