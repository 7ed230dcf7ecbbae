"""A visit to Your data, without a browser."""

import pytest

from visiting import Visit


@pytest.fixture(scope="module")
def client(app):
    return app.server.test_client()


@pytest.fixture
def visit(client):
    return Visit(client)
