//! Unasked messages, and what the fast triggers do.

use crate::compumotor::dialect::attribute::*;
use crate::compumotor::{Compumotor, FastTrigger};

/// The attributes of a notification that works in indexer mode only.
const INDEXING: u16 = INDEXER | IN_SEQUENCE | DURING_SEQUENCE | NOTIFIES;
/// The attributes of a notification that always works.
const ALWAYS: u16 = ANY_TIME | IN_SEQUENCE | NOTIFIES;

record! {
    /// Turns a notification on or off.
    pub struct Switch { enable: bool = true }

    /// Gives a trigger a function or takes it away. A trigger holds one function at a time.
    pub struct TriggerFunction {
        trigger: FastTrigger,
        enable: bool = true,
        /// Whether a message comes when it fires.
        notify: bool = false,
    }

    /// Says that a trigger fired.
    pub struct Fired { trigger: FastTrigger }
}

commands! {
    /// Unasked messages, and what the fast triggers do.
    pub enum NotificationCommand: Compumotor, "Notifications and triggers",
        "Appendix A, Command Definitions";

    /// Makes a trigger act as `STOP`.
    0x74 "ON_TRIGGER_STOP" OnTriggerStop(TriggerFunction) -> Fired, presumably(ALWAYS);
    /// Makes a trigger act as `LEAVE_SEQUENCE`.
    0x75 "ON_TRIGGER_LEAVE_SEQUENCE" OnTriggerLeaveSequence(TriggerFunction) -> Fired,
        presumably(INDEXING);
    /// Makes a trigger act as `PAUSE_SEQUENCE`.
    0x76 "ON_TRIGGER_PAUSE_SEQUENCE" OnTriggerPauseSequence(TriggerFunction) -> Fired,
        presumably(INDEXING);
    /// Makes a trigger act as `ABANDON`.
    0x77 "ON_TRIGGER_ABANDON" OnTriggerAbandon(TriggerFunction) -> Fired,
        valid(INDEXING | STREAMING);
    /// Makes a trigger act as `KILL`.
    0x7C "ON_TRIGGER_KILL" OnTriggerKill(TriggerFunction) -> Fired, valid(ALWAYS);
    /// Makes a trigger act as `ABORT_SEQUENCE`.
    0x7D "ON_TRIGGER_ABORT_SEQUENCE" OnTriggerAbortSequence(TriggerFunction) -> Fired,
        presumably(INDEXING);
    /// Makes a trigger act as `ABORT_STEP`.
    0x7E "ON_TRIGGER_ABORT_STEP" OnTriggerAbortStep(TriggerFunction) -> Fired, valid(INDEXING);
    /// Makes a trigger act as `ABORT_STREAM`.
    0x7F "ON_TRIGGER_ABORT_STREAM" OnTriggerAbortStream(TriggerFunction) -> Fired,
        valid(STREAMING | DURING_STREAM | NOTIFIES);
    /// Reports the next start of a move.
    0xA0 "NOTIFY_NEXT_START" NotifyNextStart(Switch), valid(INDEXING);
    /// Reports every start of a move.
    0xA1 "NOTIFY_EVERY_START" NotifyEveryStart(Switch), valid(INDEXING);
    /// Reports the next time that a constant velocity is reached.
    0xA2 "NOTIFY_NEXT_CRUISE" NotifyNextCruise(Switch), valid(INDEXING);
    /// Reports every time that a constant velocity is reached.
    0xA3 "NOTIFY_EVERY_CRUISE" NotifyEveryCruise(Switch), valid(INDEXING);
    /// Reports the next end of motion, whatever its cause.
    0xA4 "NOTIFY_NEXT_REST" NotifyNextRest(Switch), valid(INDEXING);
    /// Reports every end of motion.
    0xA5 "NOTIFY_EVERY_REST" NotifyEveryRest(Switch), valid(INDEXING);
    /// Reports the next stall.
    0xA6 "NOTIFY_NEXT_STALL" NotifyNextStall(Switch), valid(ALWAYS | ENCODER), source("Appendix E");
    /// Reports every stall.
    0xA7 "NOTIFY_EVERY_STALL" NotifyEveryStall(Switch), valid(ALWAYS | ENCODER),
        source("Appendix E");
    /// Reports the next time that the positive limit is hit.
    0xA8 "NOTIFY_NEXT_POSITIVE_LIMIT" NotifyNextPositiveLimit(Switch), valid(ALWAYS);
    /// Reports every time that the positive limit is hit.
    0xA9 "NOTIFY_EVERY_POSITIVE_LIMIT" NotifyEveryPositiveLimit(Switch), valid(ALWAYS);
    /// Reports the next time that the negative limit is hit.
    0xAA "NOTIFY_NEXT_NEGATIVE_LIMIT" NotifyNextNegativeLimit(Switch), valid(ALWAYS);
    /// Reports every time that the negative limit is hit.
    0xAB "NOTIFY_EVERY_NEGATIVE_LIMIT" NotifyEveryNegativeLimit(Switch), valid(ALWAYS);
    /// Reports a trigger. This takes the trigger's one function.
    0xAC "NOTIFY_ON_TRIGGER" NotifyOnTrigger { trigger: FastTrigger, enable: bool = true } -> Fired,
        valid(ALWAYS);
    /// Cancels all the notifications from 0xA0 to 0xAC.
    0xAF "CANCEL_NOTIFICATIONS" CancelNotifications {}, valid(ANY_TIME | IN_SEQUENCE);
}
