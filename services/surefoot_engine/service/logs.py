"""The log of a long-running process: JSON lines for a collector, or plain text for a person."""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Literal, TypeAlias

LogFormat: TypeAlias = Literal["json", "text"]


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if job := getattr(record, "job", None):
            line["job"] = job
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        job = f" [{record.job}]" if hasattr(record, "job") else ""
        message = "".join(c if c.isprintable() else repr(c)[1:-1] for c in record.message)
        return f"{self.formatTime(record, '%H:%M:%S')} {record.levelname.lower()}{job} {message}"


def start_logging(chosen: LogFormat | None) -> None:
    """To standard error; by default as text on a terminal, and as JSON elsewhere."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Text() if chosen == "text" or (not chosen and sys.stderr.isatty()) else _Json())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("surefoot").setLevel(logging.INFO)
    for chatty in ("celery", "kombu"):  # the broker's absence is logged once, by `Broker`
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
