"""Why a download failed, and whether to try again."""

import time
from email.utils import parsedate_to_datetime
from http.client import responses
from typing import NamedTuple


class Failure(NamedTuple):
    """`wait` is the pause that the server asked for, in seconds."""

    cause: str
    remedy: str
    may_pass: bool = False
    wait: float = 0.0


def diagnose(error: Exception) -> Failure:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return _refusal(error.response.status_code, _seconds(error.response.headers.get("Retry-After", "")))
    if isinstance(error, exceptions.SSLError):
        return Failure("no trusted connection could be made", "If a proxy signs your traffic, set REQUESTS_CA_BUNDLE")
    if isinstance(error, exceptions.ProxyError):
        return Failure("the proxy does not pass the request on", "Check HTTPS_PROXY", True)
    if isinstance(error, exceptions.Timeout) or (isinstance(error, OSError) and "timed out" in str(error)):
        return Failure("the server does not answer in time", "Check the connection and try again", True)
    if isinstance(error, exceptions.ChunkedEncodingError) or "Connection aborted" in str(error):
        return Failure("the connection keeps breaking off", "Try again later", True)
    if isinstance(error, exceptions.ConnectionError):
        return Failure("the server cannot be reached", "Go online and try again", True)
    if isinstance(error, exceptions.RequestException):
        return Failure(f"the request failed ({type(error).__name__})", "Check the network's settings")
    if isinstance(error, OSError):
        return Failure(f"the cache cannot be written ({error.strerror or error})", "Correct that")
    remedy = "A proxy may have changed it: try another network"
    return Failure("it does not match its checksum, and is not kept", remedy, True)


def _refusal(status: int, wait: float) -> Failure:
    answer = f"the server answers {status} {responses.get(status, '')}".strip()
    later = f"Try again in {wait:.0f} s" if wait else "Try again later"
    if status == 429 or (status == 403 and wait):
        return Failure(f"{answer}, as it limits the rate of requests", later, True, wait)
    if status >= 500 or status == 408:
        return Failure(f"{answer}, a fault on its side", later, True, wait)
    if status in (404, 410):
        return Failure(f"{answer}, so the file is no longer there", "Upgrade jaxmos")
    return Failure(f"{answer}, so it or a proxy denies access", "Try another network")


def _seconds(retry_after: str) -> float:
    """The header holds a number of seconds or a date."""
    try:
        return (
            float(retry_after)
            if retry_after.isdigit()
            else max(parsedate_to_datetime(retry_after).timestamp() - time.time(), 0.0)
        )
    except ValueError:
        return 0.0
