//! A timer of which a node has at most one pending, kept as an `Option<TimerId>`.

use peerwatt_core::protocol::TimerId;
use peerwatt_core::{Context, Protocol, Span};

/// Cancels the timer in `slot`, if there is one.
pub fn cancel<P: Protocol>(ctx: &mut Context<'_, P>, slot: &mut Option<TimerId>) {
    if let Some(timer) = slot.take() {
        ctx.cancel_timer(timer);
    }
}

/// Sets a timer in place of any that `slot` holds.
pub fn replace<P: Protocol>(
    ctx: &mut Context<'_, P>,
    slot: &mut Option<TimerId>,
    delay: Span,
    timer: P::Timer,
) {
    cancel(ctx, slot);
    *slot = Some(ctx.set_timer(delay, timer));
}
