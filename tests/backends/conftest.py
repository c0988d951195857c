import pytest

from quayplan.backends.cbc import Cbc
from quayplan.backends.highs import Highs
from quayplan.backends.scip import Scip


@pytest.fixture(scope="module", params=[Highs(), Scip(), Cbc()], ids=lambda backend: backend.name)
def backend(request):
    if not request.param.available():
        pytest.skip(f"needs `{request.param.install_hint}`")
    return request.param
