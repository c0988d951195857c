import pytest

from quayplan import Config


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """A real Dask cluster on loopback. A nanny starts a killed worker again.

    Even an idle one takes processor time from the other tests, so it does not outlive its module.
    """
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        silence_logs=50,
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as cluster:
        yield cluster


@pytest.fixture(params=["local", "dask"])
def config(request):
    if request.param == "local":
        return Config().overridden(threads=2)
    cluster = request.getfixturevalue("scheduler")
    cluster.wait_for_workers(2)
    return Config().overridden(threads=2, cluster=cluster.scheduler_address)
