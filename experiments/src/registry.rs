//! The protocols that experiments can name.

use peerwatt_core::protocol::{NoProtocol, NoSettings, Outline};
use peerwatt_core::simulation::{Outcome, RunError, Setup};
use peerwatt_core::trace::TraceSink;
use peerwatt_core::{Problem, Protocol};
use peerwatt_protocols::{
    BitTorrent, BurstTorrent, ClientServer, Deluge, Kademlia, OnTime, PieceSchedule, ProxyTorrent,
    SingleServer, Slotted, Unencoded,
};
use schemars::{Schema, SchemaGenerator};

use crate::yaml::{Diagnostic, Node, same_name};

/// A protocol with its settings, ready to run.
pub(crate) type Configured =
    Box<dyn Fn(Setup, Option<&mut dyn TraceSink>) -> Result<Outcome, RunError>>;

/// One protocol, with its types erased.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Registered {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) schema: fn(&mut SchemaGenerator) -> Schema,
    configure: fn(&Node, &Outline<'_>) -> Result<Configured, Diagnostic>,
}

/// The protocols that experiments can name.
#[derive(Clone, Debug)]
pub struct Registry {
    protocols: Vec<Registered>,
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}

impl Registry {
    /// The built-in protocols.
    pub fn new() -> Self {
        Self { protocols: Vec::new() }
            .with::<ClientServer>()
            .with::<BitTorrent>()
            .with::<ProxyTorrent>()
            .with::<BurstTorrent>()
            .with::<Deluge>()
            .with::<Unencoded>()
            .with::<SingleServer>()
            .with::<Slotted>()
            .with::<PieceSchedule>()
            .with::<Kademlia>()
            .with::<OnTime>()
    }

    /// These protocols and `P`, which replaces any of the same name.
    #[must_use]
    pub fn with<P: Protocol>(mut self) -> Self {
        self.protocols.retain(|protocol| !same_name(protocol.name, P::NAME));
        self.protocols.push(Registered {
            name: P::NAME,
            summary: P::SUMMARY,
            schema: |generator| generator.subschema_for::<P::Settings>(),
            configure: configure::<P>,
        });
        self
    }

    pub(crate) fn protocols(&self) -> &[Registered] {
        &self.protocols
    }

    /// The protocol that a scenario chooses.
    pub(crate) fn configure(
        &self,
        tree: &Node,
        outline: &Outline<'_>,
    ) -> Result<Configured, Diagnostic> {
        let Some(choice) = tree.get("protocol") else {
            let settings = NoSettings::default();
            NoProtocol::check(&settings, outline)
                .map_err(|problem| tree.blame(&problem.under("workload")))?;
            return Ok(Box::new(move |setup, trace| setup.run::<NoProtocol>(&settings, trace)));
        };
        let Some((name, origin, settings)) = choice.choice() else {
            let error =
                choice.origin.error("expected one protocol: a name, or a map with that one key");
            return Err(error.note("several protocols go under `compare`"));
        };
        let Some(protocol) = self.protocols.iter().find(|protocol| same_name(protocol.name, name))
        else {
            let known = self.protocols.iter().map(|protocol| protocol.name);
            return Err(Diagnostic::from(&Problem::unknown("protocol", name, known)).at(origin));
        };
        // A fault of the protocol as a whole is shown at its name.
        let settings = Node {
            origin: origin.clone(),
            ..settings.cloned().unwrap_or_else(|| Node::empty_map(origin))
        };
        (protocol.configure)(&settings, outline)
    }
}

fn configure<P: Protocol>(node: &Node, outline: &Outline<'_>) -> Result<Configured, Diagnostic> {
    let settings: P::Settings = node.read()?;
    P::check(&settings, outline).map_err(|problem| node.blame(&problem))?;
    Ok(Box::new(move |setup, trace| setup.run::<P>(&settings, trace)))
}
