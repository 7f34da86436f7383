"""Several devices or hosts, by JAX's own sharding."""

import contextlib
import ipaddress
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.sharding import AxisType, Mesh

from jaxfield._sharding import AXIS

__all__ = ["connect", "sharded"]


@contextlib.contextmanager
def sharded(devices: Sequence[Any] | None = None) -> Iterator[Mesh]:
    """Within it, sums over sources, batches, shots and frequencies are dealt out to the devices.

    Functions stay as they are, and every device gets the whole result. By default it takes all
    devices of all processes, each of which must then make the same calls on the same inputs.
    """
    mesh = Mesh(np.array(jax.devices() if devices is None else devices), (AXIS,), (AxisType.Auto,))
    try:
        with jax.set_mesh(mesh):
            yield mesh
    except (RuntimeError, ValueError) as error:
        if jax.process_count() > 1 and "gloo" in str(error).lower():
            raise ConnectionError(
                "Another process of this job has ended, or cannot be reached. Start the whole job "
                "again: a run with a checkpoint goes on from there."
            ) from error
        raise


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def _bind_collectives(**where: str) -> None:
    """JAX has no setting for this, and gloo would listen on the host name's address."""
    from jax._src import distributed, xla_bridge
    from jax.extend.backend import register_backend_factory
    from jaxlib import _jax

    client = distributed.global_state.client
    collectives = _jax.make_gloo_tcp_collectives(client, **where)
    factory = partial(xla_bridge.make_cpu_client, collectives)
    register_backend_factory("cpu", factory, priority=0, fail_quietly=False)


def connect(
    coordinator: str | None = None,
    processes: int | None = None,
    rank: int | None = None,
    *,
    interface: str | None = None,
    timeout: int = 60,
) -> None:
    """Joins the other processes of a job, through `jax.distributed`. Call it before any computing.

    Under Slurm or Open MPI the first three arguments are found. Connections are not authenticated.
    It switches JAX's persistent compilation cache off, with which a restarted job can hang.

    Args:
        coordinator: `"host:port"` of the first process. On a loopback address, the whole job
            listens on loopback alone.
        processes: How many there are.
        rank: This one's number, from 0.
        interface: The network interface for CPUs' sums, such as `"ib0"`; by default that of the
            host's name.
        timeout: The seconds after which a silent process counts as lost. All must start within
            five times that.
    """
    if coordinator is not None:
        coordinator = coordinator.replace("localhost:", "127.0.0.1:")
    host = (coordinator or "").rpartition(":")[0]
    jax.distributed.initialize(
        coordinator,
        processes,
        rank,
        initialization_timeout=5 * timeout,
        heartbeat_timeout_seconds=timeout,
        shutdown_timeout_seconds=5 * timeout,
        coordinator_bind_address=coordinator if _is_loopback(host) else None,
    )
    if interface is not None:
        _bind_collectives(interface=interface)
    elif _is_loopback(host):
        _bind_collectives(hostname=host.strip("[]"))
    # On CPUs under JAX 0.12, a job that finds its code in the cache hangs at its first sum.
    jax.config.update("jax_enable_compilation_cache", False)
