"""The Python client. Every call may be repeated safely, so it rides through a restart.

with Client("127.0.0.1:50051") as client:
    reply = client.report_events("fab", events, wait=service_pb2.WAIT_FOR_PLAN_IF_DUE)
"""

import itertools
import random
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import TypeVar

import grpc

from lotgate.factory import Factory
from lotgate.v1 import analysis_pb2, events_pb2, plan_pb2, service_pb2, service_pb2_grpc
from lotgate.wire.errors import ServiceError, error_of
from lotgate.wire.factory import factory_message, factory_of

__all__ = ["DEFAULT_ADDRESS", "Client", "ServiceError", "Tls"]

DEFAULT_ADDRESS = "127.0.0.1:50051"

_OPTIONS = (
    ("grpc.enable_http_proxy", 0),  # http_proxy would capture even loopback.
    ("grpc.enable_retries", 0),
    ("grpc.max_receive_message_length", -1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.use_local_subchannel_pool", 1),
)
_Request = TypeVar("_Request")
_Reply = TypeVar("_Reply")


@dataclass(frozen=True)
class Tls:
    """PEM files. With no `ca`, public authorities are trusted; `cert` and `key` are for mTLS."""

    ca: Path | str | None = None
    cert: Path | str | None = None
    key: Path | str | None = None

    def __post_init__(self) -> None:
        if (self.cert is None) != (self.key is None):
            raise ValueError("a client certificate needs both cert and key")


class _Patience:
    """Pauses between the tries of one call, until the service has been away for too long."""

    def __init__(self, seconds: float) -> None:
        self._until = time.monotonic() + seconds
        self._pause = 0.05

    def wait_or_raise(self, error: ServiceError) -> None:
        # A server that is stopping cancels the calls that it has not begun.
        away = error.code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
        if not away or time.monotonic() + self._pause > self._until:
            raise error from None
        time.sleep(self._pause * random.SystemRandom().uniform(0.5, 1))
        self._pause = min(2 * self._pause, 1.0)


class Client:
    """One connection, which threads may share. Every failure is a `ServiceError`.

    Args:
        address: HOST:PORT.
        token: A bearer token, if the service asks for one.
        tls: Encrypts the connection. None: plain text.
        timeout: The seconds that one try of a call may take. Streams have no limit.
        retry_for: The seconds for which calls are repeated while the service is unavailable.
    """

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        tls: Tls | None = None,
        timeout: float = 600.0,
        retry_for: float = 60.0,
    ) -> None:
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise ValueError("a token is printable ASCII")
        self._address, self._timeout, self._retry_for = address, timeout, retry_for
        self._metadata = (("authorization", f"Bearer {token}"),) if token else None
        self._channel = _channel(address, tls)
        self._stub = service_pb2_grpc.ReleaseControlServiceStub(self._channel)
        self._closed = False

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connection, which also ends the streams of `watch_plans`."""
        self._closed = True
        self._channel.close()

    def create_factory(self, factory: Factory) -> Factory:
        request = service_pb2.CreateFactoryRequest(factory=factory_message(factory))
        retries = itertools.count()
        try:
            return factory_of(self._call(self._stub.CreateFactory, request, retries))
        except ServiceError as error:
            # An earlier try may have worked, and only its answer was lost.
            if error.reason == "FACTORY_EXISTS" and next(retries):
                existing = self.get_factory(factory.name)
                if factory_message(existing) == request.factory:
                    return existing
            raise

    def get_factory(self, factory: str) -> Factory:
        request = service_pb2.GetFactoryRequest(factory=factory)
        return factory_of(self._call(self._stub.GetFactory, request))

    def list_factories(self) -> list[str]:
        request = service_pb2.ListFactoriesRequest()
        return list(self._call(self._stub.ListFactories, request).factories)

    def update_factory(self, factory: Factory) -> Factory:
        request = service_pb2.UpdateFactoryRequest(factory=factory_message(factory))
        return factory_of(self._call(self._stub.UpdateFactory, request))

    def delete_factory(self, factory: str) -> None:
        request = service_pb2.DeleteFactoryRequest(factory=factory)
        retries = itertools.count()
        try:
            self._call(self._stub.DeleteFactory, request, retries)
        except ServiceError as error:
            if not (error.reason == "FACTORY_NOT_FOUND" and next(retries)):
                raise

    def report_events(
        self,
        factory: str,
        events: Iterable[events_pb2.Event],
        *,
        wait: service_pb2.WaitForPlan.ValueType = service_pb2.WAIT_FOR_PLAN_UNSPECIFIED,
        view: service_pb2.PlanView.ValueType = service_pb2.PLAN_VIEW_FULL,
    ) -> service_pb2.ReportEventsResponse:
        """Sends events. One with no id gets a new one, which protects only this call's retries."""
        request = service_pb2.ReportEventsRequest(
            factory=factory, events=events, wait=wait, view=view
        )
        for event in request.events:
            if not event.id:
                event.id = uuid.uuid4().hex
        return self._call(self._stub.ReportEvents, request)

    def get_plan(
        self, factory: str, *, view: service_pb2.PlanView.ValueType = service_pb2.PLAN_VIEW_FULL
    ) -> plan_pb2.Plan:
        request = service_pb2.GetPlanRequest(factory=factory, view=view)
        return self._call(self._stub.GetPlan, request)

    def watch_plans(
        self,
        factory: str,
        *,
        after_version: int = 0,
        view: service_pb2.PlanView.ValueType = service_pb2.PLAN_VIEW_FULL,
    ) -> Iterator[plan_pb2.Plan]:
        """Yields plans as they are made. After a break it resumes with the newest unseen one."""
        request = service_pb2.WatchPlansRequest(
            factory=factory, after_version=after_version, view=view
        )
        patience = None
        while not self._closed:
            stream = self._stub.WatchPlans(request, metadata=self._metadata)
            try:
                if stream.initial_metadata():  # The service has accepted the stream.
                    patience = None
                for plan in stream:
                    request.after_version = plan.version
                    yield plan
            except grpc.RpcError as failure:
                error = error_of(failure, self._address)
                if error.reason == "VERSION_UNKNOWN":  # It restarted empty, or from a backup.
                    request.after_version = 0
                elif not self._closed:
                    patience = patience or _Patience(self._retry_for)
                    patience.wait_or_raise(error)
            finally:
                stream.cancel()

    def get_dispatch_list(
        self, factory: str, station: str, *, setup: str = "", limit: int = 0
    ) -> service_pb2.DispatchList:
        """Lists a station's waiting lots, next first. `setup` is what the free machine has now."""
        request = service_pb2.GetDispatchListRequest(
            factory=factory, station=station, setup=setup, limit=limit
        )
        return self._call(self._stub.GetDispatchList, request)

    def get_state(self, factory: str, *, with_closed_orders: bool = False) -> service_pb2.State:
        request = service_pb2.GetStateRequest(
            factory=factory, with_closed_orders=with_closed_orders
        )
        return self._call(self._stub.GetState, request)

    def explain_plan(self, factory: str) -> analysis_pb2.Explanation:
        return self._call(self._stub.ExplainPlan, service_pb2.ExplainPlanRequest(factory=factory))

    def evaluate_scenario(
        self,
        factory: str,
        events: Iterable[events_pb2.Event] = (),
        *,
        extra_machines: Mapping[str, int] | None = None,
        promise: tuple[str, int] | None = None,
        overtime: Mapping[str, timedelta] | None = None,
        extra_shifts: Iterable[service_pb2.ExtraShift] = (),
    ) -> analysis_pb2.ScenarioResult:
        """Tries changes on a copy. `promise`, as (product, quantity), asks for an order's date."""
        request = service_pb2.EvaluateScenarioRequest(
            factory=factory, events=events, extra_machines=extra_machines, extra_shifts=extra_shifts
        )
        for station, length in (overtime or {}).items():
            request.overtime[station].FromTimedelta(length)
        if promise:
            request.promise.product, request.promise.lots = promise
        return self._call(self._stub.EvaluateScenario, request)

    def _call(
        self,
        method: "grpc.UnaryUnaryMultiCallable[_Request, _Reply]",
        request: _Request,
        retries: Iterator[int] | None = None,
    ) -> _Reply:
        """Calls, and retries while the service is away. `retries` advances once for each retry."""
        patience = None
        while True:
            try:
                return method(request, timeout=self._timeout, metadata=self._metadata)
            except grpc.RpcError as failure:
                patience = patience or _Patience(0 if self._closed else self._retry_for)
                patience.wait_or_raise(error_of(failure, self._address))
                if retries:
                    next(retries)


def _channel(address: str, tls: Tls | None) -> grpc.Channel:
    if tls is None:
        return grpc.insecure_channel(address, _OPTIONS)
    ca, key, cert = (Path(p).read_bytes() if p else None for p in (tls.ca, tls.key, tls.cert))
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(ca, key, cert), _OPTIONS)
