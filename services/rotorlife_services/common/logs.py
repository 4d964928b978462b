"""One JSON object a line, on standard error."""

import json
import logging
from datetime import UTC, datetime

from rotorlife.errors import RotorlifeError

_LOGGER = logging.getLogger("rotorlife")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    _LOGGER.setLevel(logging.INFO)
    # The client logs each failed attempt, and at lower levels its credentials; the stages log what matters.
    logging.getLogger("kafka").setLevel(logging.CRITICAL)


def info(message: str, **fields: object) -> None:
    _LOGGER.info(message, extra={"fields": fields})


def warning(message: str, **fields: object) -> None:
    _LOGGER.warning(message, extra={"fields": fields})


def unless_foreseen(cause: Exception | None) -> Exception | None:
    """Only a bug needs a traceback."""
    return None if isinstance(cause, RotorlifeError | OSError) else cause


def error(message: str, cause: BaseException | None = None, **fields: object) -> None:
    _LOGGER.error(message, exc_info=cause, extra={"fields": fields})
