"""Jobs on a Dask cluster that is already running."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from irp_pyomo.errors import InputError
from irp_pyomo.experiments.jobs import Job, Row, run

_SECONDS_TO_CONNECT = 10


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; run: pip install distributed") from None
    if not isinstance(address, str) or not address.strip():
        raise InputError("the scheduler is an address, such as tcp://127.0.0.1:8786")
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
    with client:
        yield client


def rows_from_cluster(jobs: Sequence[Job], client: Any) -> Generator[Row, None, None]:
    """The scheduler hands the jobs of a lost worker to another."""
    from distributed import as_completed

    futures = {client.submit(run, job, pure=False): job for job in jobs}
    for future in as_completed(futures, loop=client.loop):
        try:
            row = future.result()
        except Exception as error:  # It killed worker after worker, or the cluster is gone.
            row = futures[future].failure(error)
        yield row
        future.release()
