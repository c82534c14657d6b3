"""A GTFS Realtime message, from a file of protobuf or JSON."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from railsched.checks import require
from railsched.errors import InputError
from railsched.io import limits

MAX_SNAPSHOT_BYTES = 50_000_000
# The years 2000 to 2200, in POSIX seconds.
_LIKELY_TIMES = range(946_684_800, 7_258_118_400)
_RELATIONSHIP = ("scheduleRelationship", "schedule_relationship")


class Snapshot:
    """The trip updates in a file.

    Attributes
    ----------
    updates
        The bindings' ``TripUpdate`` messages.
    strange
        The positions in `updates` of those with a relationship that the bindings do not know, and
        would read as SCHEDULED.
    time
        The POSIX time of the snapshot, or else of its newest update, or else None.
    partial
        Whether it holds only the changes since an earlier one.
    """

    def __init__(self, path: Path) -> None:
        require("google.transit", "realtime")
        self.path = path
        message, strange = self._decode(limits.read_bytes(path, MAX_SNAPSHOT_BYTES))
        live = {
            k: entity.trip_update
            for k, entity in enumerate(message.entity)
            if entity.HasField("trip_update") and not entity.is_deleted
        }
        if not live:
            other = ", only vehicle positions or alerts" * bool(message.entity)
            raise InputError(f"{path} holds no trip updates{other}")
        self.updates: list[Any] = list(live.values())
        for update in self.updates:
            # The feed's ids are trimmed too. An id that is not UTF-8 comes as bytes.
            if isinstance(update.trip.trip_id, str):
                update.trip.trip_id = update.trip.trip_id.strip()
        self.strange = {position for position, k in enumerate(live) if k in strange}
        self.partial: bool = message.header.incrementality == message.header.DIFFERENTIAL
        newest = max(update.timestamp for update in self.updates)
        self.time: int | None = message.header.timestamp or newest or None
        if self.time is not None and self.time not in _LIKELY_TIMES:
            raise InputError(f"{path} has the timestamp {self.time}, which is not in POSIX seconds")

    def _decode(self, data: bytes) -> tuple[Any, set[int]]:
        """Return the message, and the numbers of its entities with an unknown relationship."""
        from google.protobuf import json_format
        from google.protobuf.message import DecodeError
        from google.transit.gtfs_realtime_pb2 import FeedMessage

        if not data.strip():
            raise InputError(f"{self.path} is empty")
        message = FeedMessage()
        with suppress(DecodeError):
            message.ParseFromString(data)
            if message.header.gtfs_realtime_version:
                entities = enumerate(message.entity)
                return message, {k for k, entity in entities if _unknown_code(entity.trip_update)}
        try:
            tree = json.loads(data, object_pairs_hook=_lower_initials)
        except (ValueError, RecursionError):
            raise InputError(f"{self.path} is {_guess_kind(data)}") from None
        if not isinstance(tree, dict) or not {"header", "entity"} & set(tree):
            raise InputError(f"{self.path} is JSON, but no GTFS Realtime: it has no header")
        try:
            message = json_format.ParseDict(tree, FeedMessage(), ignore_unknown_fields=True)
        except (json_format.ParseError, TypeError, AttributeError) as error:
            cause = str(error).rpartition("field: ")[2].rstrip(".")
            raise InputError(f"{self.path} is no valid GTFS Realtime ({cause:.200})") from None
        return message, {k for k, e in enumerate(tree.get("entity") or []) if _unknown_name(e)}


def _lower_initials(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Read ``TripUpdate`` as ``tripUpdate``, for the servers that write it so."""
    return {key[:1].lower() + key[1:]: value for key, value in pairs}


def _guess_kind(data: bytes) -> str:
    start = data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith(b"<"):
        return "a page of HTML or XML, not GTFS Realtime; the download may have failed"
    if start.startswith((b"PK", b"\x1f\x8b")):
        return "a zip or gzip file, not GTFS Realtime; unpack it first"
    return "not GTFS Realtime as protobuf or JSON, or it is cut short"


def _unknown_code(update: Any) -> bool:
    from google.protobuf.unknown_fields import UnknownFieldSet

    return any(
        field.field_number == part.SCHEDULE_RELATIONSHIP_FIELD_NUMBER
        for part in (update.trip, *update.stop_time_update)
        for field in UnknownFieldSet(part)
    )


def _unknown_name(entity: dict[str, Any]) -> bool:
    from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripUpdate

    update = entity.get("tripUpdate") or entity.get("trip_update") or {}
    stops = update.get("stopTimeUpdate") or update.get("stop_time_update") or []
    parts: list[tuple[Any, Any]] = [(update.get("trip") or {}, TripDescriptor)]
    parts += [(stop, TripUpdate.StopTimeUpdate) for stop in stops]
    return any(
        isinstance(name := part.get(key), str)
        and name not in dict(kind.ScheduleRelationship.items())
        for part, kind in parts
        for key in _RELATIONSHIP
    )
