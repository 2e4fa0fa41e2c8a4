"""Hands out the longest files first: ``pytest -p tests.plugins.long_first --dist loadfile``.

pytest-xdist begins with the files that have the most tests. A file of one long test would then come
last, and leave the other process idle.
"""

from collections import Counter

import pytest

LONG = (
    "tests/test_notebooks.py",
    "tests/test_docs.py",
    "tests/surveys/prospects/",
    "tests/posterior/kinds/test_prospect_results.py",
    "tests/outside/",
    "tests/cluster/test_survival.py",
    "tests/posterior/kinds/test_field.py",
    "tests/surveys/section/",
    "tests/test_environments.py",
    "tests/test_site.py",
    "tests/store/test_frozen.py",
    "tests/store/test_copies.py",
    "tests/views/",
)
"""Those that run whole inversions, servers or builds. CI prints its slowest tests, to go by."""


def pytest_configure(config):
    config.option.loadscopereorder = False


@pytest.hookimpl(trylast=True)  # after the markers have chosen
def pytest_collection_modifyitems(items):
    counts = Counter(item.path for item in items)

    def rank(item):
        listed = (place for place, start in enumerate(LONG) if item.nodeid.startswith(start))
        return next(listed, len(LONG)), -counts[item.path]

    items.sort(key=rank)
