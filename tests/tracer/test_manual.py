"""The examples of the tracer's docstrings and pages."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import quietcell_tracer

DOCS = Path(__file__).parents[2] / "docs"
PUBLIC = {
    name: value
    for name in quietcell_tracer.__all__
    if inspect.isfunction(value := getattr(quietcell_tracer, name))
    or (inspect.isclass(value) and not issubclass(value, Exception))
}
#: The tracer makes these, and its users only read them.
RESULTS = ("Arrivals", "Field", "Path")


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_and_its_examples_run(name):
    value = PUBLIC[name]
    text = inspect.getdoc(value)
    assert "Example:" in text
    for parameter in () if name in RESULTS else inspect.signature(value).parameters:
        assert re.search(rf"^    (\w+, )*{parameter}(, \w+)*:", text, re.M), parameter
    for example in doctest.DocTestFinder().find(value):
        assert not doctest.DocTestRunner().run(example).failed


def test_the_pages_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (DOCS / "tracer.md").read_text("utf-8"), re.S)[1], {})
    assert "DD" in capsys.readouterr().out
