//! Downloads from the sources alone, as with HTTP range requests: the baseline for a swarm.
//!
//! Every client knows the sources and how many hops away they are. Name lookup, connection set-up
//! and load balancing are left out.

mod client;
mod server;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::fmt;
use std::num::NonZeroU32;
use std::rc::Rc;

use peerwatt_core::network::TransferId;
use peerwatt_core::protocol::{Outline, TransferEnd};
use peerwatt_core::task::Demand;
use peerwatt_core::{Bytes, Context, NodeId, Problem, Protocol, Span, require};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::shared_file;
use client::Client;
use server::Server;

/// The size of a request and of a response's header: about that of a bare HTTP header.
const HEADER_SIZE: Bytes = Bytes::new(100);

/// Each downloader fetches the file from the nearest source.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "ClientServerSettings")]
pub struct Settings {
    /// The most clients that a source serves at once. The others queue. Default: no limit.
    max_uploads: Option<NonZeroU32>,
    /// How often a client asks again while it is not being served. Default: 5 s.
    retry_interval: Span,
}

impl Default for Settings {
    fn default() -> Self {
        Self { max_uploads: None, retry_interval: Span::from_secs(5) }
    }
}

/// Numbers a client's tries, so that both ends can tell a repeated or outdated one from a new one.
type Attempt = u64;

/// Stands for the transport's acknowledgement of a request.
#[derive(Clone, Default)]
pub struct Receipt(Rc<Cell<bool>>);

impl fmt::Debug for Receipt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("_")
    }
}

/// What clients and sources exchange.
#[derive(Clone, Debug)]
pub enum Message {
    /// Asks for the last `rest` bytes of the file.
    Request { attempt: Attempt, rest: Bytes, receipt: Receipt },
    /// The source has begun to send.
    Response { attempt: Attempt, body: TransferId },
    /// What the transfer carries.
    Body { attempt: Attempt },
}

/// The timer of a client that is not being served.
#[derive(Clone, Copy, Debug)]
pub struct Retry;

/// One node of the `client-server` protocol.
#[derive(Debug)]
pub struct ClientServer(Role);

#[derive(Debug)]
enum Role {
    Server(Server),
    Client(Client),
    /// A bystander, or a downloader that has not arrived.
    Idle,
}

type Ctx<'a> = Context<'a, ClientServer>;

impl Protocol for ClientServer {
    const NAME: &'static str = "client-server";
    const SUMMARY: &'static str = "Each downloader fetches the file from the nearest source";
    const COUNTERS: &'static [&'static str] = &[client::INTERRUPTIONS];
    type Settings = Settings;
    type Message = Message;
    type Timer = Retry;
    type Coordinator = ();

    fn check(settings: &Settings, outline: &Outline<'_>) -> Result<(), Problem> {
        outline.task().file()?;
        let long_enough = settings.retry_interval >= Span::from_millis(1);
        require(long_enough, "retry_interval", "the interval must be at least 1 ms")
    }

    fn new(_: &Settings, outline: &Outline<'_>, node: NodeId) -> Self {
        let is_source = shared_file(outline.task()).is_source(node);
        Self(if is_source { Role::Server(Server::default()) } else { Role::Idle })
    }

    fn on_start(&mut self, ctx: &mut Ctx<'_>) {
        if let Role::Client(client) = &mut self.0 {
            client.start(ctx);
        }
    }

    fn on_stop(&mut self, ctx: &mut Ctx<'_>) {
        match &mut self.0 {
            Role::Server(server) => *server = Server::default(),
            Role::Client(client) => client.give_up_attempt(ctx),
            Role::Idle => {}
        }
    }

    fn on_demand(&mut self, ctx: &mut Ctx<'_>, _: Demand) {
        self.0 = Role::Client(Client::new(shared_file(ctx.task()).size()));
        self.on_start(ctx);
    }

    fn on_message(&mut self, ctx: &mut Ctx<'_>, from: NodeId, message: &Message) {
        match (&mut self.0, message) {
            (Role::Server(server), &Message::Request { attempt, rest, ref receipt }) => {
                receipt.0.set(true);
                server.on_request(ctx, from, attempt, rest);
            }
            (Role::Client(client), &Message::Response { attempt, body }) => {
                client.on_response(ctx, attempt, body);
            }
            _ => {}
        }
    }

    fn on_undeliverable(&mut self, ctx: &mut Ctx<'_>, _: NodeId, message: &Message) {
        if let (Role::Client(client), &Message::Request { attempt, .. }) = (&mut self.0, message) {
            client.on_failure(ctx, attempt);
        }
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, _: Retry) {
        if let Role::Client(client) = &mut self.0 {
            client.retry(ctx);
        }
    }

    fn on_transfer_sent(&mut self, ctx: &mut Ctx<'_>, id: TransferId, _: &Message) {
        if let Role::Server(server) = &mut self.0 {
            server.on_upload_over(ctx, id);
        }
    }

    fn on_transfer_ended(&mut self, ctx: &mut Ctx<'_>, end: &TransferEnd, message: &Message) {
        match (&mut self.0, message) {
            (Role::Server(server), _) => server.on_upload_over(ctx, end.transfer.id),
            (Role::Client(client), &Message::Body { attempt }) => {
                client.on_body_ended(ctx, attempt, &end.transfer);
            }
            _ => {}
        }
    }
}
