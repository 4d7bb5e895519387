//! A limit on the messages that a node sends in any one second.

use std::collections::VecDeque;

use peerwatt_core::{Span, Time};

const WINDOW: Span = Span::from_secs(1);

/// When each message of the last second stops counting.
#[derive(Debug, Default)]
pub(super) struct RateLimit(VecDeque<Time>);

impl RateLimit {
    /// Counts one more message, or says when there will be room for it.
    pub(super) fn admit(&mut self, now: Time, limit: u32) -> Result<(), Time> {
        while self.0.pop_front_if(|until| *until <= now).is_some() {}
        if self.0.len() >= limit as usize {
            return Err(self.0[0]);
        }
        self.0.push_back(now + WINDOW);
        Ok(())
    }
}
