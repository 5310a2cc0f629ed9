"""Where batches run: in this thread, in other threads, in other processes or on a cluster."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from scenarios.errors import InputError

TICK = 0.1  # seconds. Waits are short, since Windows notices Ctrl-C only between them.
CONNECT_SECONDS = 10
ROLL_CALL_SECONDS = 1
NARROWEST_CLUSTER = 8  # as planned for, so that workers who join later find batches waiting
NO_PROCESSES = (OSError, RuntimeError, AssertionError)  # raised where none can be started

_NONE_YET = "The scheduler has no workers yet. Waiting for some."
_ALL_LEFT = (
    "\nThe last worker has left, so the scheduler has no workers. Waiting for another. "
    "Start one, or stop this run with Ctrl-C."
)


@dataclass(frozen=True)
class Pool:
    """Something that runs functions and gives futures."""

    submit: Callable[..., Future[Any]]
    width: Callable[[], int]  # how many batches it runs at once; a cluster's changes
    shares_memory: bool
    wait: Callable[[], object] = lambda: None  # called over and over while no batch ends

    def result(self, future: Future[Any]) -> Any:
        while not wait([future], TICK).done:
            self.wait()
        return future.result()


@contextmanager
def this_thread() -> Iterator[Pool]:
    def submit(function: Callable[..., Any], *args: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args))
        return future

    yield Pool(submit, lambda: 1, shares_memory=True)


@contextmanager
def threads(workers: int) -> Iterator[Pool]:
    """For the kernels, which release the interpreter's lock."""
    executor = ThreadPoolExecutor(workers, thread_name_prefix="offtake")
    try:
        yield Pool(executor.submit, lambda: workers, shares_memory=True)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


@contextmanager
def processes(workers: int) -> Iterator[Pool]:
    """For work in Python. loky starts fresh interpreters, which do not run the caller's script."""
    import loky

    # Not loky's reusable pool: its workers would keep an old version of a user's edited module.
    executor = loky.ProcessPoolExecutor(
        workers,
        context=loky.backend.get_context("loky"),
        timeout=60,  # seconds for which an idle one keeps its memory
        initializer=_serve,
        initargs=(os.getpid(),),
    )
    try:
        yield Pool(executor.submit, lambda: workers, shares_memory=False)
    except BrokenExecutor as error:
        cause = " ".join(str(error.__cause__ or "").strip("\"' \n").splitlines()[-1:])
        raise InputError(
            f"A worker process failed: {cause or 'it was killed, perhaps for lack of memory'}. "
            "Try fewer workers. One worker runs in this process."
        ) from None
    finally:
        executor.shutdown(wait=True, kill_workers=True)


def _serve(caller: int) -> None:
    """Leave Ctrl-C for the calling process to answer, and end if that is killed."""
    import psutil

    def follow() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(caller)
            while process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(ROLL_CALL_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


@contextmanager
def cluster(address: str, check: Callable[..., None]) -> Iterator[Pool]:
    """A Dask scheduler's workers. Dask runs a lost worker's batches again elsewhere.

    A worker first calls `check` with the arguments that it was sent.
    """
    import asyncio

    import cloudpickle

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is in Offtake's 'cluster' extra. "
            'In the folder of Offtake\'s source, run: pip install ".[cluster]"'
        ) from None
    if not (isinstance(address, str) and address.strip()):
        raise InputError("A scheduler's address is a text, such as tcp://head-node:8786.")
    try:
        client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that it is running, and that the "
            f"address is the one it printed, such as tcp://head-node:8786. ({error})"
        ) from None

    # A worker dies of a task that it cannot unpickle, so it is sent bytes, and this to open them.
    # Being local, the function travels whole, and runs even where Offtake is not installed.
    def unpack_and_call(parcel: bytes) -> Any:
        try:
            check, function, args = pickle.loads(parcel)
        except (Exception, SystemExit) as error:
            raise ImportError(f"{type(error).__name__}: {error}") from None
        check(*args)
        try:
            return function(*args)
        except SystemExit as error:
            raise RuntimeError(f"The custom code called exit({error.code!r}).") from None

    # Dask calls a batch done while its result is still on the worker, where it can yet be lost.
    async def fetch(remote: Any) -> Any:
        result = await remote
        roll_call.any_seen = True
        return result

    def submit(function: Callable[..., Any], *args: Any) -> Future[Any]:
        parcel = cloudpickle.dumps((check, function, args))
        remote = client.submit(unpack_and_call, parcel, pure=False)
        return asyncio.run_coroutine_threadsafe(fetch(remote), client.loop.asyncio_loop)

    roll_call = _RollCall(client)
    try:
        yield Pool(submit, lambda: max(roll_call(), NARROWEST_CLUSTER), False, wait=roll_call)
    except ImportError as error:
        raise InputError(
            f"A worker cannot import what this run needs ({error}). Install the same Offtake on "
            "every worker, and the module of any custom rule or animal."
        ) from None
    except KilledWorker:
        raise InputError(
            "One batch killed several of the cluster's workers in turn. Give them more memory."
        ) from None
    except Exception as error:
        lost = isinstance(error, CancelledError | asyncio.CancelledError | ConnectionError)
        if lost or client.status != "running" or "Comm" in type(error).__name__:
            raise InputError(f"Contact with the scheduler at {address} was lost.") from None
        raise
    finally:
        client.close(timeout=2)


class _RollCall:
    """Counts a cluster's threads, and says when there are none."""

    def __init__(self, client: Any) -> None:
        self.any_seen = False  # a worker can come, run a batch and go between two roll calls
        self._client, self._next, self._threads, self._notice = client, 0.0, 0, ""

    def __call__(self) -> int:
        if time.monotonic() >= self._next:
            self._threads = sum(self._client.nthreads().values())
            self._next = time.monotonic() + ROLL_CALL_SECONDS
            if self._threads:
                self.any_seen = True
            before = self._notice
            self._notice = "" if self._threads else _ALL_LEFT if self.any_seen else _NONE_YET
            if self._notice not in ("", before):
                print(self._notice, file=sys.stderr, flush=True)
        return self._threads


def refuse_unless_portable(**custom: Any) -> None:
    """Check that a custom rule or animal can be sent to another process."""
    import cloudpickle

    for role, thing in custom.items():
        try:
            cloudpickle.dumps(thing)
        except (TypeError, ValueError, pickle.PicklingError) as error:
            raise InputError(
                f"The custom {role} cannot be sent to other processes: {error}. "
                "Remove what it holds of that kind, or run with workers=1 and no scheduler."
            ) from None
