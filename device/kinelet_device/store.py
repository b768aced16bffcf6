"""The log on the pendant: append-only files within a quota, kept until a host has acknowledged them."""

from kinelet_device import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

    from kinelet_device.disk import Disk

NO_SPACE = 28  # ENOSPC, which MicroPython does not name
_SYNCED = ".synced"
_SEGMENTS_IN_QUOTA = 48
_SMALLEST_SEGMENT_BYTES = 1 << 13
_LARGEST_SEGMENT_BYTES = 1 << 23


def segment_name(number: int, boot: int, track: int) -> str:
    """The name of a segment's file, on the pendant and on the host."""
    return "%08d-%08x.%s.klog" % (number, boot, log.TRACK_NAMES[track])


class Segment:
    """One file. Its first `size` bytes never change, and no later boot adds to it."""

    def __init__(self, number: int, boot: int, track: int, size: int = 0, synced: bool = False) -> None:
        self.number = number
        self.boot = boot
        self.track = track
        self.size = size
        self.acknowledged = size if synced else 0
        self.marked_synced = synced

    @property
    def name(self) -> str:
        return segment_name(self.number, self.boot, self.track) + (_SYNCED if self.marked_synced else "")


def _parse(name: str, size: int) -> "Segment | None":
    try:
        stem, track = name.split(".")[:2]
        number, boot = stem.split("-")
        segment = Segment(
            int(number), int(boot, 16), log.TRACK_NAMES.index(track), size, name.endswith(_SYNCED)
        )
    except ValueError:
        return None
    return segment if segment.name == name else None


class Store:
    def __init__(self, disk: "Disk", quota_bytes: int, boot: int) -> None:
        """`boot` is a random 30-bit number that names this run of the board's clock."""
        # A profile made for an SD card must not give a small flash segments as large as itself.
        capacity_bytes = disk.capacity_bytes()
        self.quota_bytes = min(quota_bytes, capacity_bytes * 4 // 5) if capacity_bytes else quota_bytes
        self.boot = boot
        self.preamble: tuple[bytes, ...] = ()
        """The blocks that each new segment starts with, so that it can be read alone."""
        self.losses: list[dict[str, object]] = []
        """What was dropped before a host had it, for the recorder to take and log."""
        self.disk = disk
        self._freeing_helps = True
        self._segment_bytes = min(
            max(self.quota_bytes // _SEGMENTS_IN_QUOTA, _SMALLEST_SEGMENT_BYTES), _LARGEST_SEGMENT_BYTES
        )
        found = [_parse(name, size) for name, size in disk.sizes().items()]
        self._segments = sorted([segment for segment in found if segment], key=lambda segment: segment.number)
        self._open: dict[int, tuple[Segment, BinaryIO]] = {}
        self.used_bytes = sum(segment.size for segment in self._segments)
        self.next_number = self._segments[-1].number + 1 if self._segments else 0

    def unsynced(self) -> "list[Segment]":
        """What a host has yet to acknowledge: events before raw data, and the oldest first."""
        waiting = [segment for segment in self._segments if segment.acknowledged < segment.size]
        return sorted(waiting, key=lambda segment: (segment.track, segment.number))

    def read(self, number: int, offset: int, buffer: "bytearray | memoryview") -> int:
        """Fills `buffer` from a segment; gives the count of bytes, 0 at its end or once it is gone."""
        segment = self._find(number)
        if segment is None or not 0 <= offset < segment.size:
            return 0
        return self.disk.read(segment.name, offset, memoryview(buffer)[: segment.size - offset])

    def acknowledge(self, number: int, size: int) -> None:
        """A host has the first `size` bytes of a segment safely on its disk."""
        segment = self._find(number)
        if segment and segment.acknowledged < size <= segment.size:
            segment.acknowledged = size
            self._mark_if_synced(segment)

    def append(self, track: int, *parts: "bytes | memoryview") -> None:
        """Stores whole blocks durably. After an `OSError` the track goes on in a new segment."""
        if track in self._open and self._open[track][0].size >= self._segment_bytes:
            self.close(track)
        if not self._shrink(self.quota_bytes - sum(map(len, self.preamble + parts)), track):
            raise OSError(NO_SPACE)
        try:
            if track not in self._open:
                self._begin_segment(track)
                parts = self.preamble + parts
            self._write(track, parts)
        except OSError as error:
            self._abandon(track)
            # Freeing may not help, if something else fills the disk: free again only after a success.
            if error.args[0] == NO_SPACE and self._freeing_helps:
                self._freeing_helps = False
                self._shrink(self.used_bytes - self._segment_bytes, track)
            raise
        self._freeing_helps = True

    def close(self, track: int) -> None:
        if track not in self._open:
            return
        segment, file = self._open.pop(track)
        try:
            file.close()
        except OSError:
            pass  # it is closed all the same, and all that counts in its size is already stored
        self._mark_if_synced(segment)

    def _shrink(self, limit_bytes: int, for_track: int) -> bool:
        """Drops what is synced, then the oldest raw data, then events; but never events for raw data."""
        while self.used_bytes > limit_bytes and self._segments:
            segment = min(self._segments, key=lambda s: (s.acknowledged < s.size, -s.track, s.number))
            lost_bytes = segment.size - segment.acknowledged
            if lost_bytes and segment.track < for_track:
                break
            if self._is_open(segment):
                self.close(segment.track)
            self._remove(segment)
            if lost_bytes:
                name = segment_name(segment.number, segment.boot, segment.track)
                self.losses.append({"segment": name, "bytes": lost_bytes})
        return self.used_bytes <= limit_bytes

    def _abandon(self, track: int) -> None:
        """Closes a segment whose write failed. An empty one goes, or retries would fill the folder."""
        if track in self._open:
            segment = self._open[track][0]
            self.close(track)
            if not segment.size:
                self._remove(segment)
                self.next_number = segment.number

    def _remove(self, segment: Segment) -> None:
        self.disk.remove(segment.name)
        self._segments.remove(segment)
        self.used_bytes -= segment.size

    def _begin_segment(self, track: int) -> None:
        segment = Segment(self.next_number, self.boot, track)
        self._open[track] = segment, self.disk.create(segment.name)
        self._segments.append(segment)
        self.next_number += 1

    def _write(self, track: int, parts: "tuple[bytes | memoryview, ...]") -> None:
        segment, file = self._open[track]
        self.disk.append(file, *parts)
        size = sum(map(len, parts))
        segment.size += size
        self.used_bytes += size

    def _find(self, number: int) -> "Segment | None":
        for segment in self._segments:
            if segment.number == number:
                return segment
        return None

    def _is_open(self, segment: Segment) -> bool:
        return segment.track in self._open and self._open[segment.track][0] is segment

    def _mark_if_synced(self, segment: Segment) -> None:
        if segment.acknowledged < segment.size or segment.marked_synced or self._is_open(segment):
            return
        try:
            self.disk.rename(segment.name, segment.name + _SYNCED)
            segment.marked_synced = True
        except OSError:
            pass  # unmarked, it is only offered again after the next boot
