"""What every HTTP client of ours does alike."""

import time
from datetime import UTC
from email.utils import parsedate_to_datetime

MAX_RETRY_AFTER_SECONDS = 3_600.0


def retry_after(header: str) -> float | None:
    """Seconds or an HTTP date (RFC 9110, section 10.2.3). A date in the asctime form names no zone, and is UTC."""
    try:
        seconds = float(header)
    except ValueError:
        try:
            date = parsedate_to_datetime(header)
            seconds = date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
        except (ValueError, OverflowError):
            return None
    return min(max(seconds, 0.0), MAX_RETRY_AFTER_SECONDS) if seconds == seconds else None
