"""A GTFS Realtime message, from a file of protobuf, its text form or JSON."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from railsched.checks import require
from railsched.errors import InputError, listing
from railsched.io import limits

MAX_SNAPSHOT_BYTES = 50_000_000
# The years 2000 to 2200, in POSIX seconds.
_LIKELY_TIMES = range(946_684_800, 7_258_118_400)


class Snapshot:
    """The trip updates in a file.

    Attributes
    ----------
    updates
        The bindings' ``TripUpdate`` messages, oldest first, with ids trimmed, times in seconds and
        a detour as a REPLACEMENT.
    strange
        The positions in `updates` of those that the bindings would read as SCHEDULED only because
        they do not know the relationship.
    time
        The POSIX time of the snapshot, or else of its newest update, or else 0.
    partial
        Whether it holds only the changes since an earlier one.
    """

    def __init__(self, path: Path) -> None:
        require("google.transit", "realtime")
        self.path = path
        message = self._decode(limits.read_bytes(path, MAX_SNAPSHOT_BYTES))
        live = [e for e in message.entity if e.HasField("trip_update") and not e.is_deleted]
        if not live:
            other = ", only vehicle positions or alerts" * bool(message.entity)
            raise InputError(f"{path} holds no trip updates{other}")
        updates = [entity.trip_update for entity in live]
        for part in (message.header, *updates):
            _tidy(part)
        self.partial: bool = message.header.incrementality == message.header.DIFFERENTIAL
        self.time: int = message.header.timestamp or max(update.timestamp for update in updates)
        if self.time and self.time not in _LIKELY_TIMES:
            raise InputError(f"{path} has the timestamp {self.time}, which is no POSIX time")
        copies = set()
        for update in updates:
            trip, copy = update.trip, update.trip_properties
            update.timestamp = update.timestamp or self.time
            if (detour := trip.modified_trip).affected_trip_id:
                trip.trip_id, trip.schedule_relationship = detour.affected_trip_id, trip.REPLACEMENT
                trip.start_date, trip.start_time = detour.start_date, detour.start_time
            if trip.schedule_relationship == trip.DUPLICATED and copy.trip_id:
                copies |= {copy.trip_id, (trip.trip_id, copy.start_time)}
        # For older readers, a feed may send a copy once more as ADDED.
        self.updates: list[Any] = [
            update
            for update in sorted(updates, key=lambda update: update.timestamp)
            if (trip := update.trip).schedule_relationship != trip.ADDED
            or copies.isdisjoint([trip.trip_id, (trip.trip_id, trip.start_time)])
        ]
        self.strange = {k for k, update in enumerate(self.updates) if _unknown_code(update)}

    def _decode(self, data: bytes) -> Any:
        from google.protobuf import json_format, text_format
        from google.protobuf.message import DecodeError
        from google.transit.gtfs_realtime_pb2 import FeedMessage

        if not data.strip():
            raise InputError(f"{self.path} is empty")
        with suppress(DecodeError):
            if (message := FeedMessage.FromString(data)).header.gtfs_realtime_version:
                return message
        text = data.decode(json.detect_encoding(data), "replace")
        message, unknown = FeedMessage(), list[str]()
        try:
            if text.lstrip().startswith("header"):
                return text_format.Parse(text, message, allow_unknown_field=True)
            if not (tree := _unwrapped(json.loads(text))):
                raise InputError(f"{self.path} is JSON, but no GTFS Realtime: it has no entities")
            _fill(message, tree, unknown)
        except (json.JSONDecodeError, RecursionError):
            raise InputError(f"{self.path} is {_guess_kind(text)}") from None
        except (json_format.ParseError, text_format.ParseError, TypeError, AttributeError) as error:
            cause = str(error).rpartition("field: ")[2].rstrip(".")
            raise InputError(f"{self.path} is no valid GTFS Realtime ({cause:.200})") from None
        # Dropping the fields that hold the forecasts would make every train look punctual.
        if unknown and not any(map(_says_something, message.entity)):
            names = listing(dict.fromkeys(unknown), 5)
            raise InputError(f"{self.path} has no forecast, but fields that are not read: {names}")
        return message


def _folded(name: str) -> str:
    """Make one name of ``stop_time_update``, ``stopTimeUpdate`` and ``StopTimeUpdates``."""
    return name.lower().replace("_", "").replace("ies", "y").rstrip("s")


def _unwrapped(tree: Any) -> Any:
    """Return the message in some JSON, which a service may have put in an envelope."""
    if isinstance(tree, dict):
        inner = next(filter(None, map(_unwrapped, tree.values())), None)
        names = set(map(_folded, tree))
        return tree if "entity" in names or ("header" in names and not inner) else inner
    return _unwrapped(tree[0]) if isinstance(tree, list) and len(tree) == 1 else None


def _fill(message: Any, tree: dict[str, Any], unknown: list[str]) -> None:
    """Set the fields of a message from JSON, however it spells them, and list the `unknown`."""
    from google.protobuf.json_format import ParseDict

    fields = {_folded(field.name): field for field in message.DESCRIPTOR.fields}
    for key, value in tree.items():
        if value is None or (field := fields.get(_folded(key))) is None:
            unknown += [key] * bool(value)
        elif field.message_type:
            part = getattr(message, field.name)
            for one in value if isinstance(value, list) else [value]:
                _fill(target := part.add() if hasattr(part, "add") else part, one, unknown)
                target.SetInParent()
        elif field.name == "schedule_relationship":
            # Sent as protobuf, a code that the bindings do not know stays for `_unknown_code`.
            codes = {str(k): v.number for v in field.enum_type.values for k in (v.name, v.number)}
            message.MergeFromString(bytes([field.number << 3, codes.get(str(value).upper(), 99)]))
        else:
            given = str(value) if field.type == field.TYPE_STRING else value
            ParseDict({field.name: given}, message, ignore_unknown_fields=True)


def _says_something(entity: Any) -> bool:
    update = entity.trip_update
    stops = (s.arrival.ListFields() or s.departure.ListFields() for s in update.stop_time_update)
    return bool(update.HasField("delay") or update.trip.schedule_relationship or any(stops))


def _tidy(message: Any) -> None:
    """Trim ids, as the feed's are, and turn times in milliseconds into seconds."""
    for field, value in message.ListFields():
        if field.message_type:
            for part in value if hasattr(value, "add") else [value]:
                _tidy(part)
        elif field.type == field.TYPE_STRING:
            text = value if isinstance(value, str) else value.decode(errors="replace")
            setattr(message, field.name, text.strip())
        elif "time" in field.name and value // 1000 in _LIKELY_TIMES:
            setattr(message, field.name, value // 1000)


def _guess_kind(text: str) -> str:
    if text.lstrip().startswith("<"):
        return "a page of HTML or XML, not GTFS Realtime; the download may have failed"
    if text.startswith(("PK", "\x1f")):
        return "a zip or gzip file, not GTFS Realtime; unpack it first"
    return "not GTFS Realtime as protobuf or JSON, or it is cut short"


def _unknown_code(update: Any) -> bool:
    from google.protobuf.unknown_fields import UnknownFieldSet

    return any(
        field.field_number == part.SCHEDULE_RELATIONSHIP_FIELD_NUMBER
        for part in (update.trip, *update.stop_time_update)
        for field in UnknownFieldSet(part)
    )
