"""The one function that uses the network."""

import os
import time

PATIENCE = 300.0  # Seconds for a whole reply.
OFFLINE = "ISOSEISMAL_OFFLINE forbids downloads"


class DownloadError(Exception):
    """A download failed. `status` is the HTTP status, if that was the cause."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


class NoAnswer(DownloadError):
    """The host is silent or out of reach, so its other addresses would fail too."""


def offline() -> bool:
    return os.environ.get("ISOSEISMAL_OFFLINE", "").lower() not in ("", "0", "false", "no")


def download(address: str, limit: int, timeout: tuple[float, float]) -> bytes:
    """The whole reply from `address`, of at most `limit` bytes once decompressed. Tries once.

    `timeout` is the seconds to connect, and to wait for the next bytes.
    """
    import requests

    if offline():
        raise DownloadError(OFFLINE)
    content, deadline = bytearray(), time.monotonic() + PATIENCE
    try:
        with requests.get(address, stream=True, timeout=timeout) as reply:
            if not reply.ok:
                raise DownloadError(f"HTTP {reply.status_code}", reply.status_code)
            for chunk in reply.iter_content(2**14):
                content += chunk
                if len(content) > limit:
                    raise DownloadError(f"the reply is over the limit of {limit:,} bytes")
                if time.monotonic() > deadline:
                    raise DownloadError(f"the reply took more than {PATIENCE:g} seconds")
    except (requests.ConnectionError, requests.Timeout) as error:
        raise NoAnswer("no answer from the server") from error
    except (requests.RequestException, ValueError) as error:
        raise DownloadError(f"what arrived was incomplete: {type(error).__name__}") from error
    return bytes(content)
