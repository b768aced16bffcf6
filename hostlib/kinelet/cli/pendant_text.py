"""A contact's result in words. A pendant's own fields may be missing or of any type."""

from typing import Any

from rich.filesize import decimal


def status_lines(status: dict[str, Any]) -> list[str]:
    storage = f"{_size(status.get('used_bytes'))} of {_size(status.get('quota_bytes'))} used"
    rows = [(sensor.get("name"), _sensor(sensor)) for sensor in _sensors(status)]
    if status.get("recording") and status.get("posture"):
        rows.append(("wearer", f"{status['posture']} for {_number(status.get('posture_s'), 1 / 60)} min"))
    rows.append(("storage", f"{storage}, {_size(status.get('unsynced_bytes'))} to sync"))
    if status.get("disk_fault"):
        rows.append(("disk", f"FAULT: {status['disk_fault']}"))
    rows.append(("clock", _clock(status["clock"])))
    return [_headline(status), *(f"  {label!s:16} {text}" for label, text in rows)]


def record_lines(status: dict[str, Any]) -> list[str]:
    faulty = [sensor for sensor in _sensors(status) if status.get("recording") and not sensor.get("running")]
    return [_headline(status), *(f"  {sensor.get('name')}: {_sensor(sensor)}" for sensor in faulty)]


def sync_lines(synced: dict[str, Any]) -> list[str]:
    return [f"{synced['name']}: {_size(synced['bytes'])} into {synced['folder']}"]


def _headline(status: dict[str, Any]) -> str:
    serial = f" ({status['serial']})" if status["name"] != status["serial"] else ""
    return f"{status['name']}{serial}: {'recording' if status.get('recording') else 'stopped'}"


def _sensors(status: dict[str, Any]) -> list[dict[str, Any]]:
    sensors = status.get("sensors")
    return [sensor for sensor in sensors if isinstance(sensor, dict)] if isinstance(sensors, list) else []


def _sensor(sensor: dict[str, Any]) -> str:
    parts = [
        f"{sensor.get('chip')} at {_number(sensor.get('rate_hz'))} Hz" if sensor.get("running") else "off"
    ]
    if "pressure_pa" in sensor:
        parts.append(f"{_number(sensor['pressure_pa'], 0.01)} hPa")
    if sensor.get("fault"):
        parts.append(f"FAULT: {sensor['fault']}")
    return ", ".join(parts)


def _clock(clock: dict[str, Any]) -> str:
    drift = "" if clock["drift_ppm"] is None else f", drift {clock['drift_ppm']:+.0f} ppm"
    return f"dated to within {clock['uncertainty_s'] * 1e3:.1f} ms{drift}"


def _is_plausible(value: Any) -> bool:
    return isinstance(value, int | float) and 0 <= value < 1e18


def _number(value: Any, scale: float = 1.0) -> str:
    return f"{round(value * scale, 2):.4g}" if _is_plausible(value) else "?"


def _size(value: Any) -> str:
    return decimal(int(value)) if _is_plausible(value) else "?"
