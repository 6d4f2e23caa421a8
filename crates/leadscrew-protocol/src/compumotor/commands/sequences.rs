//! Recording, running and steering sequences.

use crate::compumotor::Compumotor;
use crate::compumotor::dialect::attribute::*;

/// The attributes of a command that exists only inside a sequence.
const STEP: u16 = IN_SEQUENCE | SINGULAR;

record! {
    /// One stored command, padded with zeros. Opcode zero ends the listing.
    pub struct Listed { opcode: u8, parameters: [u8; 14] }
}

commands! {
    /// Recording, running and steering sequences.
    pub enum SequenceCommand: Compumotor, "Sequences", "Appendix A, Command Definitions";

    /// Repeats the commands that follow. Loops do not nest.
    0x20 "LOOP" Loop { commands: u8 [1..=255], times: u16 [1..=65535] }, valid(STEP);
    /// Repeats the commands that follow until `CONTINUE`, then finishes the pass.
    0x21 "LOOP_UNTIL_CONTINUE" LoopUntilContinue { commands: u8 [1..=255] }, valid(STEP);
    /// Waits for `CONTINUE`.
    0x28 "WAIT_FOR_CONTINUE" WaitForContinue { notify: bool = false }, valid(STEP | NOTIFIES);
    /// Waits some milliseconds.
    0x29 "WAIT_MILLISECONDS" WaitMilliseconds { milliseconds: u32 [1..=u32::MAX] }, valid(STEP);
    /// Waits some seconds.
    0x2A "WAIT_SECONDS" WaitSeconds { seconds: u16 [1..=65535] }, valid(STEP);
    /// Waits some minutes.
    0x2B "WAIT_MINUTES" WaitMinutes { minutes: u16 [1..=65535] }, valid(STEP);
    /// Waits for a trigger input.
    0x2C "WAIT_FOR_TRIGGER" WaitForTrigger {
        trigger: u8 [1..=6],
        /// Triggers 1 and 6 disregard this and wait for a rising edge.
        active_high: bool = true,
    }, valid(STEP);
    /// Runs a sequence.
    0x41 "RUN_SEQUENCE" RunSequence { sequence: u8 [1..=15] }, moves, once, valid(INDEXER);
    /// Releases a sequence that waits, is paused or loops until told.
    0x48 "CONTINUE" Continue {}, moves, once, valid(ANY_TIME);
    /// Leaves the sequence once its present command is done.
    0x71 "LEAVE_SEQUENCE" LeaveSequence {}, valid(INDEXER | DURING_SEQUENCE);
    /// Pauses the sequence once its present command is done.
    0x72 "PAUSE_SEQUENCE" PauseSequence {}, valid(INDEXER | DURING_SEQUENCE);
    /// Ends the sequence and its present command. Follow it with `STOP`.
    0x79 "ABORT_SEQUENCE" AbortSequence {}, valid(INDEXER | DURING_SEQUENCE),
        guess("that the motor keeps its velocity");
    /// Ends the sequence's present command and pauses.
    0x7A "ABORT_STEP" AbortStep {}, valid(INDEXER | DURING_SEQUENCE),
        guess("that the motor keeps its velocity");
    /// Lists sequence 1, a message for each command, and discards the messages that were queued.
    0x92 "LIST_SEQUENCE" ListSequence { sequence: u8 [1..=1] = 1 } -> Listed, reads, once,
        valid(INDEXER | SINGULAR);
    /// Ends a recording.
    0xD8 "END_SEQUENCE" EndSequence {}, valid(INDEXER);
    /// Starts recording a sequence. Until `END_SEQUENCE` the card obeys nothing, not even `STOP`.
    0xD9 "BEGIN_SEQUENCE" BeginSequence { sequence: u8 [1..=15] }, valid(INDEXER | SINGULAR);
    /// Deletes a sequence.
    0xDA "DELETE_SEQUENCE" DeleteSequence { sequence: u8 [1..=15] }, valid(INDEXER | SINGULAR);
}
