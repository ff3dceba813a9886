"""The examples for integrators, against a real service."""

import os
import re
import subprocess
import sys

import pytest

from lotgate.server.refusals import Reason
from tests.server.support import METHODS, ROOT


def test_the_example_of_the_mes_page_prints_what_the_page_says(service):
    page = (ROOT / "docs/mes.md").read_text()
    program, output = re.search(
        r"```python\n(.*?)```.*?```text\n(.*?)```", page, re.DOTALL
    ).groups()
    result = subprocess.run(
        [sys.executable, "-c", program],
        env=os.environ | {"LOTGATE_SERVER": service.address},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    assert result.stdout == output


@pytest.mark.skipif(
    not (ROOT / "examples/node/node_modules").exists(), reason="needs npm install in examples/node"
)
def test_the_node_client_gets_the_plans_that_can_be_made_on_paper(service):
    command = ["node", ROOT / "examples/node/client.js", service.address]
    assert subprocess.check_output(command, text=True, timeout=120).splitlines() == [
        "plan 1: 1 plank at 06:30, 1 plank at 06:40, 1 plank at 06:50",
        "plan 2: 1 plank at 06:40, 1 plank at 06:50, 1 plank at 07:00",
    ]


def test_the_api_page_has_every_call_and_every_reason():
    page = (ROOT / "docs/api.md").read_text()
    assert [name for name in METHODS if f"`{name}`" not in page] == []
    assert [r.name for r in Reason if f"| `{r.name}` | {r.value[1].name} |" not in page] == []
