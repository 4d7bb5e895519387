//! Tells protocols what happens to their connections.

use super::connections::{News, Notice};
use super::dispatch::Actors;
use crate::Protocol;
use crate::network::Carrier;

impl<P: Protocol> Actors<'_, P> {
    pub(super) fn notify(&mut self, notice: Option<Notice>) {
        let Some(Notice { node, connection, news }) = notice else { return };
        self.with_node(node, |state, ctx| match news {
            News::Connected => state.on_connected(ctx, connection),
            News::Read(index) => {
                let message = ctx.services.written.take(index);
                state.on_read(ctx, connection, &message);
            }
            News::Drained => state.on_drained(ctx, connection),
            News::Closed(ending) => state.on_closed(ctx, connection, ending),
        });
    }

    pub(super) fn on_segment_arrived(&mut self, carrier: Carrier) {
        let Some(reader) = self.engine().note_arrival(carrier) else { return };
        while let notice @ Some(_) = self.engine().read_next(reader) {
            self.notify(notice);
        }
    }

    /// Both ends learn of a transfer that is cut short, but only its writer of a lost datagram.
    pub(super) fn on_segment_lost(&mut self, carrier: Carrier) {
        let Some(writer) = self.engine().writer_of(carrier) else { return };
        let reader = matches!(carrier, Carrier::Transfer(_)).then(|| writer.other());
        for end in reader.into_iter().chain([writer]) {
            let notice = self.engine().reset(end);
            self.notify(notice);
        }
    }
}
