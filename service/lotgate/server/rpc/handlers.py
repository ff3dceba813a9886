"""Wraps every RPC: checks its token and rights, decodes it, and turns errors into statuses.

The handlers are made from the service's descriptor, so no RPC can bypass them. They take
bytes, because gRPC would answer a request that it cannot decode with UNKNOWN.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing
from functools import cache
from typing import Any, NoReturn

import grpc
import structlog
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2_grpc

from lotgate.factory import InputError
from lotgate.server.limits import MAX_MESSAGE_BYTES
from lotgate.server.monitoring.meters import Meters
from lotgate.server.refusals import Reason, refusal_of
from lotgate.server.rpc.calls import Calls
from lotgate.server.rpc.tokens import ALL_RIGHTS, Rights, Tokens, bearer_token
from lotgate.v1 import service_pb2
from lotgate.wire.errors import ServiceError, status_of
from lotgate.wire.parts import PART_BYTES, merge_in_parts

SERVICE = service_pb2.DESCRIPTOR.services_by_name["ReleaseControlService"]
_READS = {
    "GetFactory",
    "GetPlan",
    "WatchPlans",
    "GetDispatchList",
    "GetState",
    "ExplainPlan",
    "EvaluateScenario",
}
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # Or a second service would silently share the port.
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.keepalive_time_ms", 60_000),  # Frees the places of watchers that have vanished.
    ("grpc.enable_channelz", 0),
)
_UNREAD = f"the request is over {MAX_MESSAGE_BYTES >> 20} MiB, or did not come whole"
_DEADLINE_SLACK = 0.05
_Context = grpc.aio.ServicerContext[Any, Any]

log = structlog.get_logger()


def grpc_server(
    calls: Calls, tokens: Tokens | None, meters: Meters, status: Any
) -> grpc.aio.Server:
    """A server with no port yet. `status` is the health servicer, which alone needs no token."""
    server = grpc.aio.server(options=_OPTIONS)
    handlers = {
        method.name: _Handler(method, getattr(calls, method.name), tokens, meters).handler()
        for method in SERVICE.methods
    }
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)]
    )
    health_pb2_grpc.add_HealthServicer_to_server(status, server)
    reflection_pb2_grpc.add_ServerReflectionServicer_to_server(_Reflection(tokens), server)
    return server


def _rights(tokens: Tokens | None, context: _Context) -> Rights:
    if tokens is None:
        return ALL_RIGHTS
    headers: Any = context.invocation_metadata() or ()
    return tokens.rights_of(bearer_token(dict(headers).get("authorization", "")))


class _Handler:
    def __init__(
        self,
        method: MethodDescriptor,
        call: Callable[[Any, Rights], Any],
        tokens: Tokens | None,
        meters: Meters,
    ) -> None:
        self._method, self._call, self._tokens = method, call, tokens
        self._name = method.name
        self._request_type = GetMessageClass(method.input_type)
        self._counter_for = cache(lambda code: meters.requests.labels(method.name, code))

    def handler(self) -> "grpc.RpcMethodHandler[Any, Any]":
        if self._method.server_streaming:
            return grpc.unary_stream_rpc_method_handler(self._stream)
        # On the wire this equals a unary call, but we hear of a request that gRPC refuses.
        return grpc.stream_unary_rpc_method_handler(self._unary)

    async def _unary(self, _: object, context: _Context) -> bytes:
        try:
            if not isinstance(data := await context.read(), bytes):
                self._counter_for(_status_when_cut_short(context, "RESOURCE_EXHAUSTED")).inc()
                log.info("call refused", method=self._name, detail=_UNREAD, peer=context.peer())
                await context.abort(grpc.StatusCode.INVALID_ARGUMENT, _UNREAD)
            reply = await self._call(*await self._admit(data, context))
        except asyncio.CancelledError:
            self._counter_for(_status_when_cut_short(context, "CANCELLED")).inc()
            raise
        except grpc.aio.AbortError:
            raise
        except Exception as error:
            await self._abort(error, context)
        self._counter_for("OK").inc()
        return reply if isinstance(reply, bytes) else bytes(reply.SerializeToString())

    async def _stream(self, data: bytes, context: _Context) -> None:
        try:
            async with aclosing(self._call(*await self._admit(data, context))) as replies:
                async for reply in replies:
                    await self._admit(data, context)  # The token may have been withdrawn since.
                    if not await _send(reply, context):
                        return
        except Exception as error:
            await self._abort(error, context)

    async def _admit(self, data: bytes, context: _Context) -> tuple[Any, Rights]:
        rights = _rights(self._tokens, context)
        request: Any = self._request_type()
        try:
            if len(data) > PART_BYTES:
                await asyncio.to_thread(merge_in_parts, request, memoryview(data))
            else:
                request.MergeFromString(data)
        except DecodeError:
            raise InputError.at("request", f"is not a {self._method.input_type.name}") from None
        if self._name != "ListFactories":
            named = isinstance(request.factory, str)
            name = request.factory if named else request.factory.name
            if not name:
                raise InputError.at("factory" if named else "name", "is required")
            rights.require(name, write=self._name not in _READS)
        return request, rights

    async def _abort(self, error: Exception, context: _Context) -> NoReturn:
        if isinstance(error, InputError):
            error = refusal_of(error)
        elif not isinstance(error, ServiceError):
            log.error("call failed", method=self._name, exc_info=error)
            error = Reason.BUG.error("the service failed; its log has the details")
        self._counter_for(error.code.name).inc()
        code, details, trailers = status_of(error)
        log.info(
            "call refused",
            method=self._name,
            reason=error.reason,
            detail=details,
            peer=context.peer(),
        )
        await context.abort(code, details, trailers)


def _status_when_cut_short(context: _Context, otherwise: str) -> str:
    """The status of a call that gRPC has ended. A client's own timer may be a little ahead."""
    left: float | None = context.time_remaining()
    return "DEADLINE_EXCEEDED" if left is not None and left < _DEADLINE_SLACK else otherwise


async def _send(reply: bytes | None, context: _Context) -> bool:
    """Sends a reply, or for None the sign of an accepted stream. False: the watcher has gone."""
    try:
        if reply is None:
            await context.send_initial_metadata((("lotgate-stream", "accepted"),))
        else:
            await context.write(reply)
    except Exception:  # gRPC has no one public type for this.
        return False
    return True


class _Reflection(reflection.aio.ReflectionServicer):  # type: ignore[misc]
    def __init__(self, tokens: Tokens | None) -> None:
        super().__init__([SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME])
        self._tokens = tokens

    async def ServerReflectionInfo(self, requests: Any, context: _Context) -> AsyncIterator[Any]:
        try:
            _rights(self._tokens, context)
        except ServiceError as error:
            await context.abort(*status_of(error))
        async for reply in super().ServerReflectionInfo(requests, context):
            yield reply
