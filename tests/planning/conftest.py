import pytest


@pytest.fixture(params=["highs", "gurobi"], scope="session")
def solver(request):
    return request.param
