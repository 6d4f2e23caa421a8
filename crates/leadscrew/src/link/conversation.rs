//! Retrying an exchange, and getting back in step after one has failed.

use super::Port;
use crate::{ErrorKind, Result};

/// A driver's side of a request-and-reply protocol.
pub(crate) trait Conversation: Sized {
    /// How often a repeatable command is tried.
    const ATTEMPTS: usize = 3;
    /// Whether a checksum keeps a garbled command from being carried out.
    const CHECKED: bool = false;

    fn port(&mut self) -> &mut Port;

    /// Makes sure that no part of an earlier reply can still arrive, and that the controller holds
    /// no part of an earlier command.
    ///
    /// Waiting for silence is not enough, since a reply can be later than any wait. Ask something
    /// harmless whose answer looks like no other, and drop all that comes before that answer.
    fn resync(&mut self) -> Result<()>;

    /// Runs `attempt`, which sends the command called `name` and reads its reply.
    ///
    /// After a line fault a `repeatable` command is sent again; any other is reported as of unknown
    /// outcome. A stop should not wait for [`resync`](Self::resync): when the port is out of step,
    /// write it once before calling this.
    fn exchange<T>(
        &mut self,
        name: &str,
        repeatable: bool,
        attempt: &mut dyn FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.port().begin_exchange(Self::CHECKED)?;
        let (mut attempts, began) = (0, self.port().now());
        loop {
            attempts += 1;
            let ready = if self.port().in_step { Ok(()) } else { self.resync() };
            if attempts > 1 && !self.port().may_repeat(began) {
                return Err(self.port().no_reply(name));
            }
            let sent = ready.is_ok();
            self.port().in_step = sent;
            self.port().asked_at = None;
            let error = match ready.and_then(|()| attempt(self)) {
                Err(error) if error.kind().is_line_fault() => error,
                other => return other.inspect(|_| self.port().note_answered()),
            };
            self.port().note_fault(Self::CHECKED);
            if sent && !repeatable {
                return Err(ErrorKind::OutcomeUnknown.error(format!(
                    "{name} may or may not have been carried out, and is unsafe to repeat: {error}"
                )));
            }
            // A garbled start may have become any command, so its caller stops the axis first.
            let is_last = attempts == Self::ATTEMPTS || !Self::CHECKED && self.port().is_urgent();
            if is_last || self.port().stop_is_waiting() {
                return Err(error);
            }
            log::debug!("trying {name} again: {error}");
        }
    }
}
