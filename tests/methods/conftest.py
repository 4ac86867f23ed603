def pytest_collection_modifyitems(items):
    """A Bayesian fit shares its reader and its command with a quick one, so tests of only those leave it out."""

    def is_repeated(item):
        examples = getattr(getattr(item, "callspec", None), "params", {}).values()
        return item.get_closest_marker("not_sampled") and any(getattr(one, "way", "") == "bayes" for one in examples)

    items[:] = [item for item in items if not is_repeated(item)]
