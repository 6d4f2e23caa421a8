"""Devices for pymmcore-plus's UniMMCore. Install them with the extra `leadscrew[micromanager]`."""

import logging

from pymmcore_plus.experimental.unicore import Device, UniMMCore

from .. import Rig
from .._threads import log
from ._base import Source, open_shared
from ._core import Core
from ._parts import Selector, Shutter
from ._stages import Stage, Trigger, XYStage

__all__ = ["Core", "Selector", "Shutter", "Stage", "XYStage", "load_devices"]

_HOUR_MS = 3_600_000


def load_devices(core: UniMMCore, rig: Source, *, trigger: Trigger = "off") -> None:
    """Load and initialise a device for each linear axis, selector and shutter of a rig.

    The axes x and y become the core's XY stage "XY", and z its focus "Z", with `trigger` as for a
    Stage. The others keep their names, and a lone shutter becomes the core's. The core's timeout is
    raised to an hour, because leadscrew ends every wait by itself.
    """
    opened = rig if isinstance(rig, Rig) else open_shared(rig)
    axes = [axis["name"] for axis in opened.info()["axes"] if axis["unit"] == "um"]
    devices: list[tuple[str, Device]] = []
    if "x" in axes and "y" in axes:
        devices.append(("XY", XYStage(rig)))
        axes = [name for name in axes if name not in ("x", "y")]
    for name in axes:
        devices.append(
            ("Z", Stage(rig, trigger=trigger)) if name == "z" else (name, Stage(rig, name))
        )
    devices += [(part.name, Selector(rig, part.name)) for part in opened.selectors]
    devices += [(part.name, Shutter(rig, part.name)) for part in opened.shutters]

    for label, device in devices:
        core.loadPyDevice(label, device)
        # The core only logs a failure to initialize, so do it here first, where it raises.
        device.initialize()
        core.initializeDevice(label)
        if label == "XY":
            core.setXYStageDevice(label)
        elif label == "Z":
            core.setFocusDevice(label)
    if len(opened.shutters) == 1:
        core.setShutterDevice(opened.shutters[0].name)
    if opened.shutters and core.getAutoShutter() and not isinstance(core, Core):
        why = "this core's auto-shutter never opens the light; use leadscrew.micromanager.Core"
        log(logging.WARNING, why)
    core.setTimeoutMs(max(core.getTimeoutMs(), _HOUR_MS))
