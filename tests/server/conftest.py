import pytest

from lotgate.client import Client
from lotgate.launch import local_service
from tests.server.support import Faults, Shop, one_machine


@pytest.fixture(scope="session")
def faults(tmp_path_factory):
    return Faults(tmp_path_factory.mktemp("faults"))


@pytest.fixture(scope="session")
def service(faults):
    """Shared, because a start costs more than most tests. Each test has factories of its own."""
    with local_service("highs", "--workers", "2", environment=faults.environment) as running:
        yield running


@pytest.fixture
def client(service):
    with Client(service.address, timeout=120, retry_for=0) as connected:
        yield connected


@pytest.fixture
def new_shop(client):
    made = []

    def create(factory=None, **planning):
        made.append(client.create_factory(factory or one_machine(**planning)))
        return Shop(client, made[-1])

    yield create
    for name in {factory.name for factory in made} & set(client.list_factories()):
        client.delete_factory(name)


@pytest.fixture
def shop(new_shop):
    return new_shop()
