"""Reach a running Dask cluster from the command line."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from typing import Any

from mechanisms import InputError


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Give the executor of a running Dask scheduler."""
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise InputError(
            "--scheduler: needs Dask; run `pip install -e '.[cluster]'` in menusim's folder"
        ) from None
    try:
        get_address_host_port(address)  # a client that fails on this hangs when it is closed
        client: Any = Client(address, timeout=8, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r} ({error})"
        ) from None
    with client:
        if not client.nthreads():
            warnings.warn("the cluster has no workers yet; waiting for them", stacklevel=1)
        try:
            yield client.get_executor(pure=False)
        except Exception as error:
            if client.status == "running" and not isinstance(error, CommClosedError):
                raise
            raise BrokenExecutor(
                f"the scheduler at {address} stopped; what had finished is kept, so run the "
                "command again (for a run, with --out and --resume)"
            ) from error
        finally:
            if client.status != "running":  # closing it logs a page of Dask's own tracebacks
                logging.getLogger("distributed.client").disabled = True
