"""Run the example in a docstring."""

import doctest
import inspect


def assert_example_runs(documented):
    names = vars(inspect.getmodule(documented)).copy()
    example = doctest.DocTestParser().get_doctest(
        documented.__doc__, names, documented.__name__, None, None
    )
    report = []
    failed, attempted = doctest.DocTestRunner().run(example, out=report.append)
    assert attempted
    assert not failed, "".join(report)
