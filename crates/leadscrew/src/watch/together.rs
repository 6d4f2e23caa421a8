//! Starting a straight move on several controllers at one moment.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::controller::Mailbox;

/// Each controller sets its rates first, which takes some far longer than others.
pub(crate) struct StartTogether {
    unready: AtomicUsize,
    controllers: Vec<Mailbox>,
}

impl StartTogether {
    pub fn new(controllers: Vec<Mailbox>) -> Self {
        Self { unready: AtomicUsize::new(controllers.len()), controllers }
    }

    /// One controller has only its move's command left to send.
    pub(super) fn note_ready(&self) {
        if self.unready.fetch_sub(1, SeqCst) == 1 {
            self.controllers.iter().for_each(Mailbox::wake);
        }
    }

    pub(super) fn are_all_ready(&self) -> bool {
        self.unready.load(SeqCst) == 0
    }
}
