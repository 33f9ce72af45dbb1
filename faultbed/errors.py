"""The name under which earlier releases' tracebacks and docstrings showed the errors."""

from faultbed.support.errors import FaultbedError, FaultbedWarning, InputError

__all__ = ["FaultbedError", "FaultbedWarning", "InputError"]
