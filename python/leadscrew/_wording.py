"""The library gives its advice in the command's words. This puts it into Python's."""

import re

# The keyword of each flag, and below, the dict of each that is given as NAME=VALUE.
_KEYWORDS = {
    "--blur": "blur=",
    "--column": "columns=",
    "--continuous": "continuous=True",
    "--dwell": "dwell=",
    "--exposure": "exposure=",
    "--focus-map": "focus_map=",
    "--force": "force=True",
    "--frame-rate": "frame_rate=",
    "--part": "parts=",
    "--record": "record=",
    "--resume": "resume=True",
    "--sequence": "sequence=True",
    "--sheet": "sheet=",
    "--shutter": "shutter=",
    "--skip-grids": "skip_grids=True",
    "--speed": "speed=",
    "--unit": "unit=",
    "--whole-sequence": "whole_sequence=True",
    "--xy-device": "xy_device=",
    "--z-device": "z_device=",
}
_MAPPINGS = {"axis": "axes", "column": "columns", "part": "parts", "unit": "units"}

_PHRASES = [
    (r"`home ([^`]+) --force`", r'`rig.home("\1", force=True)`'),
    (r"--force on the command line", "force=True"),
    (r"`zero --accept ([^`]+)`", r'`rig["\1"].accept_position()`'),
    (r"`zero ([^`=]+)=POSITION`", r'`rig["\1"].set_position(POSITION)`'),
    (r"with `zero`", "with `set_position`"),
    (r"`offset ([^`=]+)=(\w+)`", r'`rig.set_offsets({"\1": \2})`'),
    (r"`offset --clear`", "`rig.clear_offsets()`"),
    (r"`lock ([^`=]+)=off`", r'`rig.focus_lock("\1").unlock()`'),
    (r"`set ([^`=]+)=([^`]+)`", r'`rig.set("\1", "\2")`'),
    (r"set `(\w+)` to (\w+)", r'set "\1" to "\2"'),
    (r"send (\w+) (\w+)=(\w+)", r'`rig.controller().send("\1", \2="\3")`'),
    (r"--record FILE", "record=FILE"),
    (r"`stop` disarms", "`rig.stop()` disarms"),
    (r"that `get` lists", "that `Controller.settings()` lists"),
    (r"`leadscrew list`", "`leadscrew.ports()`"),
    (r"--decimal comma", "decimal_comma=True"),
    (r"--decimal point", "decimal_comma=False"),
    (r"--timing software", 'timing="software"'),
    (r"--z-tolerance (\S+)", r'z_tolerance="\1"'),
    (r"--order fastest", "fastest=True"),
    (r"--unit (nm|um|mm|cm|m)\b", r'unit="\1"'),
    (r"--part channel\b", 'parts={"channel": COLUMN}'),
    (r"--channel NAME,z_offset=1um", 'with_channels({"NAME": {"z_offset": "1um"}})'),
    (
        r"--channel (.+),([^,=]+)=2, or none with .+=",
        r'with_channels({"\1": {"\2": 2}}), or none with "" as its slot',
    ),
    (r"such as GFP,exposure=50ms", 'such as {"GFP": {"exposure": "50ms"}}'),
]


def in_python(message: str) -> str:
    for phrase, replacement in _PHRASES:
        message = re.sub(phrase, replacement, message)
    message = re.sub(
        rf"--({'|'.join(_MAPPINGS)}) ([^\s=]+)=([^\s,:;)]*)",
        lambda found: f'{_MAPPINGS[found[1]]}={{"{found[2]}": "{found[3]}"}}',
        message,
    )
    # The advice to start a server with some flags is right as it is.
    if "`leadscrew serve`" in message:
        return message
    return re.sub(r"(?<![^\s(])--[a-z-]+", lambda flag: _KEYWORDS.get(flag[0], flag[0]), message)
