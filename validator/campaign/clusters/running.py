"""A client of a scheduler that is already running."""

import asyncio
import contextlib
import logging
import re
import ssl
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from distributed import Client, Security
from distributed.comm.core import connect
from distributed.utils import silence_logging_cmgr

from validator.campaign.clusters.connection import Notify
from validator.campaign.clusters.identity import ClusterError
from validator.campaign.clusters.profile import RunningProfile
from validator.errors import InputError

_SECONDS_TO_CONNECT = 10
_ADDRESS = re.compile(r"(?:(?P<scheme>tcp|tls)://)?(?P<host>[\w.-]+|\[[\w:.]+\]):(?P<port>\d{1,5})")
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|\[::1\]")


@contextlib.contextmanager
def reach(profile: RunningProfile, notify: Notify) -> Iterator[Client]:
    """Connect, and on leaving disconnect; the scheduler and its workers go on."""
    security = _security(profile)
    address = _full_address(profile, security, notify)
    with silence_logging_cmgr(logging.CRITICAL):
        try:
            # On a thread of its own, because a notebook's thread already runs an event loop.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(asyncio.run, _shake_hands(address, security)).result()
            client = Client(
                address, security=security, timeout=_SECONDS_TO_CONNECT, set_as_default=False
            )
        except Exception as error:
            raise _unreachable(address, error) from error
        with client:
            yield client


def _security(profile: RunningProfile) -> Security:
    """The profile's credentials, or else those in Dask's own configuration."""
    if profile.tls is None:
        return Security()
    ca, certificate, key = profile.tls.ca, profile.tls.certificate, profile.tls.key
    security = Security(
        tls_ca_file=str(ca),
        tls_client_cert=str(certificate),
        tls_client_key=key and str(key),
        require_encryption=True,
    )
    try:
        security.get_connection_args("client")
    except (ssl.SSLError, OSError) as error:
        raise InputError(
            f"The profile's [tls] files cannot be used: {error}. "
            "Expected PEM files, with the key that belongs to the certificate."
        ) from None
    return security


def _full_address(profile: RunningProfile, security: Security, notify: Notify) -> str:
    parts = _ADDRESS.fullmatch(profile.address.strip().rstrip("/"))
    if parts is None or not 0 < int(parts["port"]) < 2**16:
        raise InputError(
            f"The scheduler's address is {profile.address!r}; "
            "expected tls://HOST:PORT or tcp://HOST:PORT, as the scheduler prints it."
        )
    scheme = parts["scheme"] or ("tls" if security.require_encryption else "tcp")
    address = f"{scheme}://{parts['host']}:{parts['port']}"
    if scheme == "tls" and not security.get_tls_config_for_role("client")["cert"]:
        raise InputError(
            f"The scheduler at {address} needs a client certificate. "
            'Give --cluster a profile with system = "running" and a [tls] table.'
        )
    if scheme == "tcp" and security.require_encryption:
        raise InputError(f"{address} is not encrypted, but TLS is asked for. Write tls:// instead.")
    if scheme == "tcp" and not _LOOPBACK.fullmatch(parts["host"]):
        notify(
            f"Warning: {address} is not under TLS, so portfolios cross the network in the clear."
        )
    return address


async def _shake_hands(address: str, security: Security) -> None:
    """Dask's own time limit does not cover a port that accepts and then says nothing."""
    async with asyncio.timeout(_SECONDS_TO_CONNECT + 1):
        arguments = security.get_connection_args("client")
        comm = await connect(address, _SECONDS_TO_CONNECT, **arguments)
        await comm.close()


def _unreachable(address: str, error: BaseException) -> ClusterError:
    while error.__cause__ and not isinstance(error.__cause__, asyncio.CancelledError):
        error = error.__cause__
    return ClusterError(
        f"No Dask scheduler could be reached at {address} ({str(error) or 'no answer'}). "
        "Check that it runs, that the port is not its dashboard's, and that both agree on TLS."
    )
