"""The dashboard, made anew for each module that asks for it."""

import pytest

from qrdash.web.app import create_app


@pytest.fixture(scope="module")
def app():
    return create_app()
