import socket
import subprocess
import sys
import urllib.error
import urllib.request

import psutil
import pytest
from distributed import Security

from tests.support.clusters import check_until, dask_process, edited_package, free_ports
from validator.campaign.clusters import ClusterError, connect, running
from validator.campaign.clusters.embedded import own_scheduler
from validator.errors import InputError


def listening():
    connections = psutil.Process().net_connections()
    return {connection.laddr for connection in connections if connection.status == "LISTEN"}


def running_profile(folder, address, security, wait="2m"):
    pem = security.get_tls_config_for_role("client")
    (folder / "cert.pem").write_text(pem["cert"])
    (folder / "key.pem").write_text(pem["key"])
    path = folder / "running.toml"
    path.write_text(
        f'system = "running"\naddress = "{address}"\nwait = "{wait}"\n'
        '[tls]\nca = "cert.pem"\ncertificate = "cert.pem"\nkey = "key.pem"'
    )
    return path


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(running, "_SECONDS_TO_CONNECT", 0.3)


def test_default_cluster_is_private_and_leaves_nothing_open():
    before = listening()
    with connect(workers=3) as connection:
        assert connection.threads == 3
        assert connection.submit(pow, 2, 5).result() == 32
        assert connection.client.scheduler.address.startswith("tls://127.0.0.1:")
        assert {address.ip for address in listening() - before} == {"127.0.0.1"}
    assert listening() <= before


@pytest.mark.parametrize("page", ["info/main/workers.html", "json/identity.json", "metrics"])
def test_no_page_is_served(page):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with connect(workers=1) as connection:
        cluster = connection.client.cluster
        for server in cluster.scheduler, *cluster.workers.values():
            with pytest.raises(urllib.error.HTTPError, match="404"):
                direct.open(f"http://127.0.0.1:{server.http_server.port}/{page}")


def test_a_script_needs_no_main_guard_and_hears_nothing_from_dask(tmp_path):
    (tmp_path / "script.py").write_text(
        "from validator.campaign.clusters import connect\n"
        "with connect() as connection:\n"
        "    print(repr(connection.submit(divmod, 1, 0).exception())[:17])\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"ZeroDivisionError", b"")


def test_a_callers_client_stays_open():
    with own_scheduler(Security.temporary(), threads=1) as client:
        with connect(client=client) as connection:
            assert connection.submit(abs, -1).result() == 1
        assert client.submit(abs, -2).result() == 2
    with pytest.raises(ClusterError, match="was lost"), connect(client=client):
        pass


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"workers": 0}, "--workers is 0"),
        ({"scheduler": "127.0.0.1:1", "profile": "slurm"}, "Give only one"),
        ({"scheduler": "127.0.0.1:1", "workers": 2}, "cannot resize"),
        ({"scheduler": "http://127.0.0.1:1"}, "expected tls://HOST:PORT"),
        ({"scheduler": "127.0.0.1"}, "expected tls://HOST:PORT"),
        ({"scheduler": "127.0.0.1:99999"}, "expected tls://HOST:PORT"),
        ({"scheduler": "tls://127.0.0.1:1"}, "needs a client certificate"),
        ({"client": "127.0.0.1:1"}, "expected a synchronous"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message), connect(**arguments):
        pass


def test_a_running_scheduler_is_reached_under_tls_and_left_running(tmp_path):
    security = Security.temporary()
    with own_scheduler(security, threads=1) as owner:
        with connect(profile=running_profile(tmp_path, owner.scheduler.address, security)) as ours:
            assert ours.submit(abs, -1).result() == 1
        assert owner.submit(abs, -2).result() == 2


def test_a_client_with_another_key_is_turned_away(tmp_path, impatient):
    with own_scheduler(Security.temporary(), threads=1) as owner:
        profile = running_profile(tmp_path, owner.scheduler.address, Security.temporary())
        with pytest.raises(ClusterError, match="certificate"), connect(profile=profile):
            pass


@pytest.mark.parametrize("accepts", [False, True])
def test_a_closed_or_silent_port_is_an_error(accepts, impatient):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if accepts:
            server.listen()
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"reached at {address}"), connect(scheduler=address):
            pass


def test_workers_that_never_come_are_an_error(tmp_path):
    security = Security.temporary()
    with own_scheduler(security, threads=0) as owner:
        profile = running_profile(tmp_path, owner.scheduler.address, security, wait="1s")
        with connect(profile=profile) as connection, pytest.raises(ClusterError, match="No worker"):
            check_until(connection, lambda: False)


def test_a_late_worker_with_other_code_computes_nothing_and_a_lost_scheduler_is_noticed(tmp_path):
    address = f"tcp://127.0.0.1:{(port := free_ports(1)[0])}"
    with (
        dask_process("scheduler", "--port", str(port), cwd=tmp_path) as scheduler,
        connect(scheduler=address) as connection,
    ):
        future = connection.submit(abs, -1)
        with dask_process("worker", address, cwd=edited_package(tmp_path / "other")):
            with pytest.raises(ClusterError, match="A worker runs validator"):
                future.result(timeout=120)
            with pytest.raises(ClusterError, match=r"The worker at .* runs validator"):
                connection.check(now=True)
        scheduler.kill()
        scheduler.wait()
        with pytest.raises(ClusterError, match="was lost"):
            check_until(connection, lambda: False)


def test_a_scheduler_without_this_package_is_refused(tmp_path):
    (tmp_path / "validator.py").write_text("")
    (port,) = free_ports(1)
    with (
        dask_process("scheduler", "--port", str(port), cwd=tmp_path),
        pytest.raises(ClusterError, match=r"The scheduler at .* cannot load validator"),
        connect(scheduler=f"127.0.0.1:{port}"),
    ):
        pass
