//! Every call. "Adding a call" in `docs/architecture.md` explains a row.
//!
//! The docs here become the OpenAPI description: run `scripts/openapi` after changing a row.

use leadscrew_protocol::{Fields, Value};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use super::Parts::{Axes, Controller, ControllerOf, Instrument, Nothing, Selector, Shutter};
use super::Usage::{self, *};
use super::declare::calls;
use super::usage::these;
use super::{
    Call, Forecast, ListRead, Outcome, Points, Replies, Route, RunSummary, ScanRequest, ScanRows,
    ScanSummary, SequenceAction, SettingCheck, State, SweepForecast, SweepRange, Task, Taught,
};
use crate::ErrorKind::Invalid;
use crate::{
    Action, AxisStatus, ByAxis, LockState, Pending, Position, Positions, Profile, Reading, Result,
    Rig, RigInfo, SettingInfo, SweepPlan, Swept, Unit,
};

calls! {
    /// Calls that take a few exchanges, and cannot be cancelled. Each implements `Perform`.
    Brief {
        /// Describe what the rig consists of.
        "rig": ReadRig {} -> RigInfo,
        usage: Reads(Nothing),
        example: {},
        front_ends: Some(["info", "Rig.info"]);

        /// Read where axes are.
        "positions": ReadPositions {} optional {
            /// All of them by default.
            axes: Option<Vec<String>>,
        } -> Positions,
        usage: Reads(Axes(axes.clone())),
        example: {"axes": ["x"]},
        front_ends: Some(["where", "Rig.positions"]);

        /// Read the position and state of axes.
        "status": ReadStatus {} optional {
            /// All of them by default.
            axes: Option<Vec<String>>,
        } -> ByAxis<AxisStatus>,
        usage: Reads(Axes(axes.clone())),
        example: {"axes": ["x"]},
        front_ends: Some(["where", "Rig.status"]);

        /// Read the speed and acceleration of axes, from which a move's duration is predicted.
        "profile": ReadProfile {} optional {
            /// All of them by default.
            axes: Option<Vec<String>>,
        } -> ByAxis<Profile>,
        usage: Reads(Axes(axes.clone())),
        example: {"axes": ["x"]},
        front_ends: Some(["run --dry-run", "Rig.check"]);

        /// Declare where an axis is.
        "set_position": SetPosition {
            axis: String,
            #[cfg_attr(feature = "_schema", schemars(with = "super::Amount"))]
            position: String,
        } -> Position,
        usage: Redefines(these([axis])),
        example: {"axis": "x", "position": "0mm"},
        front_ends: Some(["zero", "Axis.set_position"]);

        /// Declare where several axes are, after checking them all.
        "set_positions": SetPositions {
            /// A position for each axis.
            #[cfg_attr(feature = "_schema", schemars(with = "ByAxis<super::Amount>"))]
            to: ByAxis<String>,
        } -> Positions,
        usage: Redefines(these(to.iter().map(|(axis, _)| axis))),
        example: {"to": {"x": "0mm", "y": "0mm"}},
        front_ends: Some(["zero", "Rig.set_positions"]);

        /// Trust an axis's position as it reads, after a power cycle.
        "accept_position": AcceptPosition { axis: String, } -> Position,
        usage: Redefines(these([axis])),
        example: {"axis": "x"},
        front_ends: Some(["zero --accept", "Axis.accept_position"]);

        /// Call the present positions of axes something else, from now on and in later programs.
        ///
        /// Limits, zones and named positions stay where they physically are. Read `rig` again
        /// afterwards, since their numbers change.
        "set_offsets": SetOffsets {
            /// What each axis is to read where it is now.
            #[cfg_attr(feature = "_schema", schemars(with = "ByAxis<super::Amount>"))]
            to: ByAxis<String>,
        } -> Positions,
        usage: Redefines(these(to.iter().map(|(axis, _)| axis))),
        example: {"to": {"x": "5mm"}},
        front_ends: Some(["offset", "Rig.set_offsets"]);

        /// Remove the offsets that `set_offsets` has given.
        "clear_offsets": ClearOffsets {} optional {
            /// All of them by default.
            axes: Option<Vec<String>>,
        } -> Positions,
        usage: Redefines(Axes(axes.clone())),
        example: {"axes": ["x"]},
        front_ends: Some(["offset --clear", "Rig.clear_offsets"]);

        /// Store where axes are as a named position, in place of any earlier mark of that name.
        "mark": SetMark { name: String, } optional {
            /// All of them by default.
            axes: Option<Vec<String>>,
        } -> Positions,
        usage: Adjusts(Nothing),
        example: {"name": "cell 1", "axes": ["x", "y"]},
        front_ends: Some(["mark", "Rig.mark"]);

        /// Forget a mark.
        "clear_mark": ClearMark { name: String, } -> (),
        usage: Adjusts(Nothing),
        example: {"name": "cell 1"},
        front_ends: Some(["mark --clear", "Rig.clear_mark"]);

        /// Check a sweep, and say how its controller would make it. Nothing moves.
        "check_sweep": CheckSweep { #[serde(flatten)] sweep: SweepRange, } -> SweepPlan,
        usage: Adjusts(these([&sweep.axis])),
        example: {"axis": "x", "from": "0mm", "to": "1mm", "speed": "1mm/s", "pitch": "100um"},
        front_ends: Some(["sweep --dry-run", "Axis.check_sweep"]);

        /// Say when the latest sweep of an axis passed its places, or is expected to.
        "sweep_forecast": ForecastSweep {
            axis: String,
            /// The index of the first sample wanted. Up to 256 are given.
            first: usize,
        } -> SweepForecast,
        usage: Reads(Nothing),
        example: {"axis": "x", "first": 0},
        front_ends: SERVER_ONLY;

        /// Read the slot of a wheel, a turret or a flipper.
        ///
        /// Slots count from 1. The reply is null between slots.
        "slot": ReadSlot { selector: String, } -> Option<u32>,
        usage: Reads(Selector(selector.clone())),
        example: {"selector": "filter"},
        front_ends: Some(["select", "Selector.slot"]);

        /// Read whether a shutter is open.
        "is_open": IsOpen { shutter: String, } -> bool,
        usage: Reads(Shutter(shutter.clone())),
        example: {"shutter": "lamp"},
        front_ends: Some(["shutter", "Shutter.is_open"]);

        /// Open or close a shutter.
        "set_open": SetOpen { shutter: String, open: bool, } -> (),
        usage: Switches { shutter: shutter.clone(), open: *open },
        example: {"shutter": "lamp", "open": true},
        front_ends: Some(["shutter", "Shutter.open"]);

        /// Read the focus lock of an axis.
        "focus_lock": ReadFocusLock { axis: String, } -> LockState,
        usage: Reads(these([axis])),
        example: {"axis": "z"},
        front_ends: Some(["lock", "FocusLock.state"]);

        /// Switch the focus lock of an axis off.
        "unlock": UnlockFocus { axis: String, } -> (),
        usage: Adjusts(these([axis])),
        example: {"axis": "z"},
        front_ends: Some(["lock", "FocusLock.unlock"]);

        /// Read an instrument's main values, or all of its I/O lines.
        "readings": ReadInstrument { instrument: String, } -> ByAxis<Reading>,
        usage: Reads(Instrument(instrument.clone())),
        example: {"instrument": "crisp"},
        front_ends: Some(["get", "Instrument.readings"]);

        /// Say how often the lights have been put out, by which a run learns that it must end.
        "lights_off_count": CountLightsOff {} -> u64,
        usage: Reads(Nothing),
        example: {},
        front_ends: SERVER_ONLY;

        /// List a controller's settings, readings and I/O lines.
        "settings": ListSettings {} optional {
            /// By default, the rig's only one.
            controller: String,
        } -> Vec<SettingInfo>,
        usage: Reads(Nothing),
        example: {"controller": "stage"},
        front_ends: Some(["get", "Controller.settings"]);

        /// Read a setting.
        "get": GetSetting { name: String, } optional {
            /// By default, the one that has the setting.
            controller: String,
        } -> Reading,
        usage: Reads(Controller(controller.clone())),
        example: {"controller": "stage", "name": "x.speed"},
        front_ends: Some(["get", "Controller.get"]);

        /// Write a setting, and read it back.
        "set": SetSetting {
            name: String,
            /// A number, a switch, a word, or a quantity with its unit.
            #[cfg_attr(feature = "_schema", schemars(with = "Json"))]
            value: Value,
        } optional {
            /// By default, the one that has the setting.
            controller: String,
            /// Consent to something that can ruin settings or equipment.
            force: bool,
        } -> Reading,
        usage: Sets { controller: controller.clone(), name: name.clone() },
        example: {"controller": "stage", "name": "x.speed", "value": "2mm/s"},
        front_ends: Some(["set", "Controller.set"]);

        /// Refuse any of some values that `set` is known to refuse. Nothing is written.
        "check_set": CheckSetting {
            name: String,
            #[cfg_attr(feature = "_schema", schemars(with = "Vec<Json>"))]
            values: Vec<Value>,
        } optional {
            /// By default, the one that has the setting.
            controller: String,
            /// Consent to something that can ruin settings or equipment.
            force: bool,
        } -> SettingCheck,
        usage: Reads(Controller(controller.clone())),
        example: {"controller": "stage", "name": "x.speed", "values": ["1mm/s", "2mm/s"]},
        front_ends: Some(["scan --dry-run", "Scan.check"]);

        /// Send a protocol command by its name in the manual.
        ///
        /// On a rig with limits or zones, the server must have been started with --allow-send.
        "send": SendCommand { name: String, } optional {
            /// By default, the rig's only one.
            controller: String,
            /// The command's fields, in wire units.
            #[cfg_attr(feature = "_schema", schemars(with = "ByAxis<Json>"))]
            fields: Fields,
            /// Consent to something that can ruin settings or equipment.
            force: bool,
        } -> Replies,
        usage: Bypasses(Controller(controller.clone())),
        example: {"controller": "stage", "name": "VERSION"},
        front_ends: Some(["send", "Controller.send"]);

        /// Check a scan, and predict its duration.
        "check_scan": CheckScan { #[serde(flatten)] scan: ScanRequest, } -> Forecast,
        usage: Reads(Nothing),
        example: {"dimensions": ["filter=1,2", "x=0mm..1mm:3"]},
        front_ends: Some(["scan --dry-run", "Scan.check"]);

        /// Write points as the text of a CSV file.
        "write_list": WriteList { points: Points, } -> String,
        usage: Reads(Nothing),
        example: {"points": [{"label": "A1", "x": 0, "y": 900}]},
        front_ends: SERVER_ONLY;

        /// Check a route through points, and predict its duration.
        "check_run": CheckRun { #[serde(flatten)] route: Route, } -> Forecast,
        usage: Reads(Nothing),
        example: {"points": [{"label": "A1", "x": 0, "y": 900}], "dwell": "100ms"},
        front_ends: SERVER_ONLY;
    }

    /// Calls that take time, and can be cancelled. Each implements `Start`.
    Lasting {
        /// Move axes to positions or by distances, after checking the whole move.
        "move": MoveAxes {} optional {
            /// A position for each axis.
            #[cfg_attr(feature = "_schema", schemars(with = "ByAxis<super::Amount>"))]
            to: ByAxis<String>,
            /// A distance for each axis.
            #[cfg_attr(feature = "_schema", schemars(with = "ByAxis<super::Amount>"))]
            by: ByAxis<String>,
            /// The speed of this move: along its line if it is straight, and otherwise of each axis.
            // No `Option`: a NaN comes as null, and must not mean full speed.
            #[cfg_attr(feature = "_schema", schemars(with = "super::Amount"))]
            speed: String,
            /// Whether the path must keep within 1 % of its length of the straight line.
            straight: bool,
        } -> Positions,
        usage: Moves(these(to.iter().chain(by.iter()).map(|(axis, _)| axis))),
        example: {"to": {"x": "1.5mm"}, "by": {"z": "-10um"}},
        front_ends: Some(["move", "Rig.move_to"]);

        /// Cross a range at constant speed, and say when the axis passed each pitch.
        "sweep": SweepAxis { #[serde(flatten)] sweep: SweepRange, } -> Swept,
        usage: sweep.usage(),
        example: {"axis": "x", "from": "0mm", "to": "1mm", "speed": "2mm/s", "pitch": "100um"},
        front_ends: Some(["sweep", "Axis.sweep"]);

        /// Home axes, one after another.
        ///
        /// It is refused as needs_consent where the rig cannot tell that the way is clear.
        "home": Home { axes: Vec<String>, } optional {
            /// Consent to something that can ruin settings or equipment.
            force: bool,
        } -> Positions,
        usage: Homes(these(axes)),
        example: {"axes": ["z"]},
        front_ends: Some(["home", "Rig.home"]);

        /// Go to a slot.
        "select": Select {
            selector: String,
            #[cfg_attr(feature = "_schema", schemars(with = "super::Slot"))]
            slot: u32,
        } -> u32,
        usage: Selects { selector: selector.clone(), slot: *slot },
        example: {"selector": "filter", "slot": 2},
        front_ends: Some(["select", "Selector.select"]);

        /// Switch the focus lock of an axis on, and wait until it holds.
        "lock": LockFocus { axis: String, } -> (),
        usage: Moves(these([axis])),
        example: {"axis": "z"},
        front_ends: Some(["lock", "FocusLock.lock"]);

        /// Have an instrument do something that takes time.
        "act": Act { instrument: String, action: Action, } optional {
            /// Consent to motion that the rig cannot check against its limits and zones.
            force: bool,
        } -> Outcome,
        usage: match action {
            Action::Settle { .. } => Adjusts(Nothing),
            Action::StopWaveform => Stops,
            Action::Zero => Homes(Instrument(instrument.clone())),
            _ => Moves(Instrument(instrument.clone())),
        },
        example: {"instrument": "gauge", "action": "zero"},
        front_ends: Some(["set", "StrainGauge.zero"]);

        /// Open a shutter for a time.
        "expose": Expose { shutter: String, time: String, } -> (),
        usage: Exposes,
        example: {"shutter": "lamp", "time": "50ms"},
        front_ends: Some(["shutter", "Shutter.expose"]);
    }

    /// The calls that the server never refuses, and never keeps waiting.
    Urgent {
        /// Stop axes, or everything.
        ///
        /// It disarms their sequences, and a stop of everything ends exposures. No claim or rate
        /// limit applies. If the parameters are wrong, everything stops.
        "stop": Stop {} optional {
            /// All of them by default.
            axes: Option<Vec<String>>,
        } -> Positions,
        usage: Stops,
        example: {"axes": ["x"]},
        front_ends: Some(["stop", "Rig.stop"]);

        /// Put out every laser, and close every shutter.
        ///
        /// Exposures end as stopped, and so does a run or a scan that would give
        /// light again. Other motion goes on. No claim or rate limit applies.
        "lights_off": LightsOff {} -> (),
        usage: Stops,
        example: {},
        front_ends: Some(["lights-off", "Rig.lights_off"]);
    }

    /// Calls that need the server's own state. Each has an arm in its `api/perform.rs`.
    Stateful {
        /// Give the latest readings, which all watchers share.
        "state": ReadState {} -> State,
        usage: Reads(Nothing),
        example: {},
        front_ends: SERVER_ONLY;

        /// Check points and load them into their controller, to be stepped through by triggers.
        "load_sequence": LoadSequence {
            axes: Vec<String>,
            /// Each holds a position for each axis.
            #[cfg_attr(feature = "_schema", schemars(with = "Vec<Vec<super::Amount>>"))]
            points: Vec<Vec<String>>,
        } -> (),
        usage: Adjusts(axes.first().cloned().map_or(Nothing, ControllerOf)),
        example: {"axes": ["x"], "points": [["10um"], ["20um"]]},
        front_ends: Some(["run --sequence", "Rig.sequence"]);

        /// Work the sequence that a controller holds.
        ///
        /// `pointer` gives the index of the next point. A sequence that a socket has armed is
        /// disarmed when the socket closes. One that a POST has armed stays armed.
        "sequence": WorkSequence { action: SequenceAction, } optional {
            /// By default, the rig's only one.
            controller: String,
        } -> Option<usize>,
        usage: match action {
            SequenceAction::Arm(_) | SequenceAction::Trigger => Moves(Controller(controller.clone())),
            SequenceAction::Pointer => Reads(Controller(controller.clone())),
            SequenceAction::Disarm => Stops,
        },
        example: {"controller": "stage", "action": "pointer"},
        front_ends: Some(["run --sequence", "Sequence.arm"]);

        /// Claim the axes, check a scan, and take readings at each of its points.
        "scan": RunScan { #[serde(flatten)] scan: ScanRequest, } optional {
            /// What watchers are to call it.
            name: String,
        } -> ScanSummary,
        usage: Scans(scan.names()),
        example: {"dimensions": ["filter=1,2", "x=0mm..1mm:3"], "read": ["x.speed"], "snake": true},
        front_ends: Some(["scan --read --snake", "Scan"]);

        /// Give the rows of a `scan`, while it runs or however it has ended.
        "scan_rows": ReadScanRows {} optional {
            /// Its task. By default, the latest scan's.
            id: Option<u64>,
            /// How many rows to skip.
            from: usize,
            /// Whether to give the whole table as the text of a CSV file too.
            csv: bool,
        } -> ScanRows,
        usage: Reads(Nothing),
        example: {"from": 0, "csv": true},
        front_ends: SERVER_ONLY;

        /// Read a position list in any format that the command reads.
        "read_list": ReadList {
            /// The file's bytes in Base64, since it may be in any encoding.
            #[cfg_attr(feature = "_schema", schemars(extend("contentEncoding" = "base64")))]
            content: String,
        } optional {
            /// The unit of numbers for which the file gives none.
            unit: Option<Unit>,
            /// The unit of x, y or z, where it differs.
            units: ByAxis<Unit>,
            /// Whether a comma marks decimals, where the file leaves that open.
            decimal_comma: Option<bool>,
            /// The name or the number of the column for x, y, z or label; empty for none.
            columns: ByAxis<String>,
            /// The XY stage to take from a Micro-Manager list.
            xy_device: Option<String>,
            /// The focus drive to take from a list that has several.
            z_device: Option<String>,
            /// The sheet to take from a workbook.
            sheet: Option<String>,
            /// Whether to give the places that grids are centred on, and not their tiles.
            skip_grids: bool,
            /// The column for another axis, a selector, a shutter or `channel`.
            parts: ByAxis<String>,
            /// Whether to carry out a useq sequence's channels, z plan and time plan.
            whole_sequence: bool,
            focus_map: Option<Taught>,
            /// Whether to answer with what was skipped or doubted too, and how taught points fit.
            warnings: bool,
        } -> ListRead,
        usage: Reads(Nothing),
        example: {"content": "eCx5CjEsMgo=", "unit": "mm", "warnings": true},
        front_ends: SERVER_ONLY;

        /// Claim the axes, check a route, and visit its points.
        "run": RunList { #[serde(flatten)] route: Route, } optional {
            /// What watchers are to call it.
            name: String,
        } -> RunSummary,
        usage: Runs(route.axes()),
        example: {"points": [{"label": "A1", "x": 0, "y": 900}], "dwell": "100ms"},
        front_ends: SERVER_ONLY;

        /// Make a call, and answer with its task as soon as it has begun.
        ///
        /// The call goes on when its client has gone. If it is refused, so is this. It cannot be a
        /// call of the WebSocket alone.
        "start": StartTask { call: String, } optional {
            #[cfg_attr(feature = "_schema", schemars(with = "ByAxis<Json>"))]
            params: Json,
        } -> Task,
        // The call that it makes is admitted by its own usage.
        usage: Reads(Nothing),
        example: {"call": "run", "params": {"points": [{"x": 0}, {"x": 100}]}},
        front_ends: SERVER_ONLY;

        /// Say how far a task has got, or how it has ended.
        "poll": PollTask { id: u64, } optional {
            /// How long to wait for it to end, which is cut to a minute.
            wait: Option<String>,
            /// Whether to give its parameters too.
            params: bool,
        } -> Task,
        usage: Reads(Nothing),
        example: {"id": 1, "wait": "100ms", "params": true},
        front_ends: SERVER_ONLY;

        /// List the tasks that are in progress or still kept, without their results.
        "tasks": ListTasks {} -> Vec<Task>,
        usage: Reads(Nothing),
        example: {},
        front_ends: SERVER_ONLY;

        /// Have a run or a scan wait before its next point.
        ///
        /// Once it is `paused`, any client may move its axes.
        "pause": PauseTask { id: u64, } -> Task,
        usage: Adjusts(Nothing),
        example: {"id": 1},
        front_ends: SERVER_ONLY;

        /// Let a paused run or scan go on.
        ///
        /// It is refused as needs_consent if an axis is not where the run left it.
        "resume": ResumeTask { id: u64, } optional {
            /// Consent to going to the next point from wherever the axes are.
            force: bool,
        } -> Task,
        usage: Adjusts(Nothing),
        example: {"id": 1},
        front_ends: SERVER_ONLY;

        /// End a task early, and answer when it is over.
        "cancel": CancelTask { id: u64, } -> Task,
        usage: Stops,
        example: {"id": 1},
        front_ends: SERVER_ONLY;
    }

    /// Like [`Stateful`], but these last only while their client is heard from on a WebSocket.
    Socket {
        /// Run an axis at a signed speed, until 150 ms after the last `hold`.
        "jog": Jog {
            axis: String,
            #[cfg_attr(feature = "_schema", schemars(with = "super::Amount"))]
            speed: String,
        } -> Positions,
        usage: Moves(these([axis])),
        example: {"axis": "x", "speed": "-1mm/s"},
        front_ends: Some(["jog", "Axis.jog"]);

        /// Keep other clients from moving axes, until the call is cancelled.
        "claim": ClaimAxes {
            axes: Vec<String>,
            /// The holder, as others are shown it.
            name: String,
        } -> (),
        usage: Claims(these(axes), name.clone()),
        example: {"axes": ["x"], "name": "a scan"},
        front_ends: Some(["run", "Rig.claim"]);

        /// Receive events, until the call is cancelled.
        "watch": Watch {} optional {
            /// Whether to send the wire log too.
            wire: bool,
            /// Whether to send the library's warnings too, beginning with the last 100.
            warnings: bool,
        } -> (),
        usage: Reads(Nothing),
        example: {"wire": true},
        front_ends: SERVER_ONLY;
    }
}
