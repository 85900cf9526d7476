import doctest
import math
import re
from pathlib import Path

import pytest

import groundwatch


def test_the_documented_example_measures_white_noise():
    (example,) = re.findall(
        r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/analyze.md").read_text("utf-8"), re.S
    )
    names = {}
    exec(example, names)
    expected_vdb = 20 * math.log10(1e-6 / 2.54e-8) + 10 * math.log10(23.08 / 500)
    assert names["levels"][100] == pytest.approx(expected_vdb, abs=0.3)


@pytest.mark.parametrize("name", groundwatch.__all__)
def test_each_exported_name_has_an_example_that_works(name):
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder(recurse=False).find(getattr(groundwatch, name), globs={}):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0
