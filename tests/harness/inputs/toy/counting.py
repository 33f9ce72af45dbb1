"""A toy kind of input: a test with {number} in it stands for one test for every whole number."""

from faultbed.harness.inputs.base import Inputs, SuiteTest
from faultbed.harness.runner import ChosenStream, input_rows


class Counting(Inputs):
    def __init__(self, template, count):
        self._template, self.count, self.graph_limit = template, count, count
        self.graph_stream = ChosenStream(0, input_rows)

    def testing_stream(self, usage, key, stays=None):
        return key

    def test(self, number):
        arguments = [word.format(number=number) for word in self._template.arguments]
        return SuiteTest(arguments, name=" ".join(arguments))


def inputs_for(request):
    if request.tests and "{number}" in request.tests[0].name:
        return Counting(request.tests[0], request.graph_limit)
    return None
