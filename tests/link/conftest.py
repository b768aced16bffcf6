from tests.link.air import air  # noqa: F401
