"""A file for each kind of input. Its `inputs_for` returns None for a request of another kind."""

import sys

from faultbed.harness.inputs.base import Inputs, InputsRequest
from faultbed.harness.inputs.kinds.suite import SuiteInputs
from faultbed.support.discovery import modules_in


def choose_inputs(request: InputsRequest) -> Inputs:
    """Return a project's inputs. They are a suite, unless another kind takes the request."""
    for kind in modules_in(sys.modules[__name__]):
        inputs: Inputs | None = kind.inputs_for(request) if hasattr(kind, "inputs_for") else None
        if inputs:
            return inputs
    return SuiteInputs(request.tests, request.graph_limit)
