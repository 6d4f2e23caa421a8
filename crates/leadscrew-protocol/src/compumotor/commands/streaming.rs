//! The modes, and streaming.

use crate::compumotor::dialect::attribute::*;
use crate::compumotor::{Compumotor, StreamVelocity};

/// The bytes of the buffer that holds all sequences, or a stream. The manual says "about".
#[doc(hidden)]
pub const BUFFER_SIZE: usize = 600;

/// The card drops a command with stream data unless this many bytes are free.
#[doc(hidden)]
pub const STREAM_HEADROOM: u32 = 15;

/// The distance that ends a distance-time stream at rest.
pub const END_OF_STREAM: i16 = 0x8001_u16 as i16;

const ENTERS: u16 = ANY_MODE | AT_REST | NOTIFIES;
const FEEDS: u16 = STREAMING | DURING_STREAM;

/// The steps/s in one unit of a [`StreamVelocity`], for a clock code and a divisor; `None` if the
/// card has no such clock.
pub fn stream_resolution(clock: u8, divisor: u8) -> Option<f64> {
    const PRESCALERS: [f64; 9] = [1.0, 10.0, 100.0, 1e3, 1e4, 16.0, 256.0, 4096.0, 65536.0];
    let prescaler = PRESCALERS.get(usize::from(clock).checked_sub(1)?)?;
    (1..=16).contains(&divisor).then(|| 200.0 / 3.0 / prescaler / f64::from(divisor))
}

record! {
    /// A distance to cover at a velocity. It must last 2 ms or more.
    pub struct Segment { velocity: StreamVelocity, steps: u16 }
}

commands! {
    /// The modes, and streaming.
    pub enum StreamCommand: Compumotor, "Streaming", "Appendix A, Command Definitions";

    /// Starts the stream. If its data runs out, the motor keeps its last velocity.
    0x42 "START_STREAM" StartStream {}, moves, valid(STREAMING);
    /// Enters indexer mode.
    0x50 "INDEXER_MODE" IndexerMode {}, valid(ANY_MODE);
    /// Enters velocity-distance mode, which erases all sequences. The reply is the low-data alarm.
    0x51 "VELOCITY_DISTANCE_MODE" VelocityDistanceMode {
        /// 1 to 5 for 4369066.7 Hz over 1, 10, 100, 1000 or 10000; 6 to 9 over 16, 256, 4096 or 65536.
        clock: u8 [1..=9],
        divisor: u8 [1..=16],
        /// The alarm comes when the data falls to this many bytes.
        alarm_bytes: u32 = 0,
    } -> VelocityDistanceMode, valid(ENTERS);
    /// Enters velocity-time mode, which erases all sequences. The reply is the low-data alarm.
    0x52 "VELOCITY_TIME_MODE" VelocityTimeMode {
        /// As for `VELOCITY_DISTANCE_MODE`.
        clock: u8 [1..=9],
        divisor: u8 [1..=16],
        alarm_bytes: u32 = 0,
        period_ms: u16 [2..=65535],
    } -> VelocityTimeMode, valid(ENTERS);
    /// Enters distance-time mode, which erases all sequences. The reply is the low-data alarm.
    0x53 "DISTANCE_TIME_MODE" DistanceTimeMode {
        /// As for `VELOCITY_DISTANCE_MODE`.
        clock: u8 [1..=3],
        divisor: u8 [1..=16],
        alarm_bytes: u32 = 0,
        period_ms: u16 [2..=65535],
    } -> DistanceTimeMode, valid(ENTERS), guess("the layout, taken to be that of 0x52");
    /// Ends the stream and empties its buffer. This is no stop: the motor keeps its velocity.
    0x7B "ABORT_STREAM" AbortStream {}, valid(FEEDS);
    /// Queues three segments in velocity-distance mode. One of no steps is skipped, unless it stops.
    0xE0 "QUEUE_SEGMENTS" QueueSegments { segments: [Segment; 3] }, once, valid(FEEDS);
    /// Queues seven periods in velocity-time mode.
    0xE1 "QUEUE_VELOCITIES" QueueVelocities { velocities: [StreamVelocity; 7] }, once, valid(FEEDS);
    /// Queues up to seven periods in distance-time mode.
    0xE3 "QUEUE_DISTANCES" QueueDistances {
        /// How many of the seven are used.
        count: u8 [1..=7] = 7,
        /// Steps in each period. -32767 ends the stream.
        distances: [i16; 7],
    }, once, valid(FEEDS), guess("that the end word is 0x8001; the manual also reserves 0x8000");
    /// Makes a word of stream data run a command instead. There can be ten such markers.
    0xEE "DEFINE_MARKER" DefineMarker {
        marker: u16 [1..=65535],
        /// A command that is valid while a stream runs, or zero to delete the marker.
        opcode: u8,
        parameters: [u8; 2] = [0; 2],
    }, valid(FEEDS);
}
