"""A Jupyter kernel of the running interpreter, whatever kernels and settings the user has."""

import os
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from analysis.course.sources import INSTALLED, PACKAGE

# One BLAS thread: sums then add up in one order, and parallel notebooks do not fight for cores.
SETTINGS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "PYTHONHASHSEED": "0",
    "TQDM_DISABLE": "1",
}
# The working folder stays off the import path, where a user's analysis.py would hide the package.
COMMAND = [
    *(sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"),
    *("--InteractiveShellApp.ignore_cwd=True", "--HistoryManager.enabled=False"),
    "--IPKernelApp.log_level=CRITICAL",  # It logs the interrupt before a shutdown as an error.
]

Environment = Mapping[str, str | None]

_running: dict[str, AsyncKernelManager] = {}


@contextmanager
def own_kernel(environment: Environment) -> Iterator[type[AsyncKernelManager]]:
    """Yield a kernel manager class for one run, with `environment` set (None unsets)."""
    with TemporaryDirectory(prefix="kernel-") as folder:
        wanted = {**os.environ, **SETTINGS, "IPYTHONDIR": folder, **environment}
        if not any(os.access(place, os.W_OK) for place in (PACKAGE, Path("~").expanduser())):
            wanted.setdefault("NUMBA_CACHE_DIR", folder)  # numba fails with nowhere to cache.
        variables = {name: value for name, value in wanted.items() if value is not None}
        if not INSTALLED:
            paths = [str(PACKAGE.parent), variables.get("PYTHONPATH")]
            variables["PYTHONPATH"] = os.pathsep.join(filter(None, paths))

        class Manager(AsyncKernelManager):
            @property
            def kernel_spec(self) -> KernelSpec:
                return KernelSpec(argv=COMMAND, language="python")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                self.connection_file = str(Path(folder, "connection.json"))
                if os.name == "posix":  # Socket files: no port to expose, or to race for.
                    self.transport, self.ip = "ipc", str(Path(folder, "socket"))
                await super().start_kernel(**{**options, "env": variables})
                _running[folder] = self

        try:
            yield Manager
        finally:
            _running.pop(folder, None)


def stop_kernels() -> None:
    """End the kernels that this process is running. Ctrl-C does not reach them by itself."""
    for manager in list(_running.values()):
        if pid := getattr(manager.provisioner, "pid", None):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)
