"""Every reason for which a call can fail, with its status code. Both are part of the API."""

from collections.abc import Iterable
from enum import Enum, auto

from grpc import StatusCode

from lotgate.factory.errors import InputError, LimitError, Problem
from lotgate.wire.errors import ServiceError


class Reason(Enum):
    INVALID_INPUT = auto(), StatusCode.INVALID_ARGUMENT
    LIMIT_EXCEEDED = auto(), StatusCode.RESOURCE_EXHAUSTED
    FACTORY_NOT_FOUND = auto(), StatusCode.NOT_FOUND
    FACTORY_EXISTS = auto(), StatusCode.ALREADY_EXISTS
    EVENT_ID_REUSED = auto(), StatusCode.ALREADY_EXISTS
    WOULD_STRAND = auto(), StatusCode.FAILED_PRECONDITION
    NO_PLAN = auto(), StatusCode.FAILED_PRECONDITION
    VERSION_UNKNOWN = auto(), StatusCode.OUT_OF_RANGE
    TOKEN_INVALID = auto(), StatusCode.UNAUTHENTICATED
    ACCESS_DENIED = auto(), StatusCode.PERMISSION_DENIED
    BUSY = auto(), StatusCode.RESOURCE_EXHAUSTED
    ANALYSIS_FAILED = auto(), StatusCode.ABORTED
    STORAGE_FAILED = auto(), StatusCode.UNAVAILABLE
    STOPPING = auto(), StatusCode.UNAVAILABLE
    BUG = auto(), StatusCode.INTERNAL

    def error(self, message: str, problems: Iterable[Problem] = ()) -> ServiceError:
        return ServiceError(self.value[1], self.name, message, problems)

    def of(self, error: InputError) -> ServiceError:
        return self.error(str(error), error.problems)


def refusal_of(error: InputError) -> ServiceError:
    reason = Reason.LIMIT_EXCEEDED if isinstance(error, LimitError) else Reason.INVALID_INPUT
    return reason.of(error)


def not_found(name: str) -> ServiceError:
    return Reason.FACTORY_NOT_FOUND.error(f"there is no factory named {name[:128]!r}")
