import pytest

from lotgate.tables import TableOptions, read_demand
from tests.tables.support import FACTORY, NOW


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes, and reads them as a table."""

    def saved_and_read(content, reader=read_demand, factory=FACTORY, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, factory, NOW, TableOptions(**options))

    return saved_and_read
