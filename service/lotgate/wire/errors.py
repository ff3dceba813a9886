"""The error of a call, to and from the google.rpc.Status that travels in its trailers."""

from collections.abc import Iterable
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

from lotgate.factory.errors import Problem

_DOMAIN = "lotgate"
_TRAILER = "grpc-status-details-bin"
# Clients drop trailers over 8 KiB, and text grows up to threefold when it is escaped for them.
_MESSAGE_BYTES = 900
_PROBLEM_BYTES = 2_400
_BAD_INPUT = {
    "INVALID_INPUT",
    "LIMIT_EXCEEDED",
    "FACTORY_NOT_FOUND",
    "FACTORY_EXISTS",
    "EVENT_ID_REUSED",
    "WOULD_STRAND",
}


class ServiceError(Exception):
    """A call failed.

    Attributes:
        code: The gRPC status.
        reason: A fixed word such as "FACTORY_NOT_FOUND"; empty if the service never answered.
        problems: The fields at fault, each with its cause.
    """

    def __init__(
        self, code: grpc.StatusCode, reason: str, message: str, problems: Iterable[Problem] = ()
    ) -> None:
        self.code, self.reason, self.problems = code, reason, tuple(problems)
        self._message = message
        super().__init__(code, reason, message, self.problems)

    def __str__(self) -> str:
        return self._message

    @property
    def bad_input(self) -> bool:
        """Whether the request itself is at fault, so that sending it again cannot help."""
        return self.reason in _BAD_INPUT


def status_of(error: ServiceError) -> tuple[grpc.StatusCode, str, tuple[tuple[str, bytes]]]:
    """The code, details and trailers with which a call is aborted."""
    message = _clipped(str(error), _MESSAGE_BYTES)
    status = status_pb2.Status(code=error.code.value[0], message=message)
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=error.reason, domain=_DOMAIN))
    if error.problems:
        request = error_details_pb2.BadRequest()
        for field, cause in error.problems:
            request.field_violations.add(
                field=_clipped(field, 300), description=_clipped(cause, _MESSAGE_BYTES)
            )
            if request.ByteSize() > _PROBLEM_BYTES:
                del request.field_violations[-1]
                break
        status.details.add().Pack(request)
    return error.code, message, ((_TRAILER, status.SerializeToString()),)


def error_of(call: Any, address: str) -> ServiceError:
    """The `ServiceError` that `call`, the `grpc.RpcError` raised by a stub, stands for."""
    info, request = error_details_pb2.ErrorInfo(), error_details_pb2.BadRequest()
    trailers = dict(call.trailing_metadata() or ())
    for detail in status_pb2.Status.FromString(trailers.get(_TRAILER, b"")).details:
        if not detail.Unpack(info):
            detail.Unpack(request)
    message = call.details() or call.code().name
    if not info.reason:  # gRPC itself ended the call.
        if call.code() == grpc.StatusCode.RESOURCE_EXHAUSTED and "larger than max" in message:
            info.reason = "LIMIT_EXCEEDED"
            message = f"the request is too large; send it in parts ({message})"
        elif call.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
            message = (
                f"the call to {address} timed out, and may yet take effect; it can be repeated"
            )
        else:
            message = f"no answer from the service at {address}: {message}"
    problems = [Problem(each.field, each.description) for each in request.field_violations]
    return ServiceError(call.code(), info.reason, message, problems)


def _clipped(text: str, size: int) -> str:
    encoded = text.encode(errors="replace")
    return encoded[:size].decode(errors="ignore") + ("..." if len(encoded) > size else "")
