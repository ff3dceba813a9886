"""One JSON object a line on standard error, for the libraries' messages too."""

import logging

import structlog


def configure(level: str) -> None:
    stamps: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
    ]
    formatter = structlog.stdlib.ProcessorFormatter(
        foreign_pre_chain=[*stamps, _without_request_text],
        processors=[
            structlog.stdlib.ProcessorFormatter.remove_processors_meta,
            structlog.processors.format_exc_info,  # Without local variables, which may be secret.
            structlog.processors.JSONRenderer(),
        ],
    )
    handler = logging.StreamHandler()
    handler.setFormatter(formatter)
    logging.raiseExceptions = False  # The log may lie on a disk that is full.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("lotgate").setLevel(level.upper())
    structlog.configure(
        processors=[*stamps, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: logging.getLogger("lotgate"),
        cache_logger_on_first_use=True,
    )


def _without_request_text(
    _: object, __: str, entry: structlog.typing.EventDict
) -> structlog.typing.EventDict:
    """Drops the text of aiohttp's parse errors: it quotes the header, which may hold a token."""
    error = (entry.get("exc_info") or (None, None))[1]
    if type(error).__module__ == "aiohttp.http_exceptions":
        entry["exc_info"], entry["detail"] = None, type(error).__name__
    return entry
