//! The protocols that experiments can name.

use peerwatt_core::protocol::{NoProtocol, NoSettings, Outline};
use peerwatt_core::simulation::{Outcome, RunError, Setup};
use peerwatt_core::trace::TraceSink;
use peerwatt_core::{Problem, Protocol};
use peerwatt_protocols::{
    BitTorrent, BuiltIn, BurstTorrent, ClientServer, Deluge, Kademlia, OnTime, PieceSchedule,
    ProxyTorrent, SingleServer, Slotted, Unencoded,
};
use schemars::{Schema, SchemaGenerator};

use crate::yaml::{Diagnostic, Node, same_name};

/// A protocol with its settings, ready to run.
pub(crate) type Configured =
    Box<dyn Fn(Setup, Option<&mut dyn TraceSink>) -> Result<Outcome, RunError>>;

/// Reads and checks a protocol's settings.
type Configure = fn(&Node, &Outline<'_>) -> Result<Configured, Diagnostic>;

/// The simulation loop for a protocol with these settings.
type Run<Settings> = fn(Setup, &Settings, Option<&mut dyn TraceSink>) -> Result<Outcome, RunError>;

/// One protocol, with its types erased.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Registered {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) schema: fn(&mut SchemaGenerator) -> Schema,
    configure: Configure,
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
            .with_built_in::<ClientServer>()
            .with_built_in::<BitTorrent>()
            .with_built_in::<ProxyTorrent>()
            .with_built_in::<BurstTorrent>()
            .with_built_in::<Deluge>()
            .with_built_in::<Unencoded>()
            .with_built_in::<SingleServer>()
            .with_built_in::<Slotted>()
            .with_built_in::<PieceSchedule>()
            .with_built_in::<Kademlia>()
            .with_built_in::<OnTime>()
    }

    /// These protocols and `P`, which replaces any of the same name.
    #[must_use]
    pub fn with<P: Protocol>(self) -> Self {
        self.register::<P>(|node, outline| configure::<P>(node, outline, Setup::run::<P>))
    }

    fn with_built_in<P: BuiltIn>(self) -> Self {
        self.register::<P>(|node, outline| configure::<P>(node, outline, P::run))
    }

    fn register<P: Protocol>(mut self, configure: Configure) -> Self {
        self.protocols.retain(|protocol| !same_name(protocol.name, P::NAME));
        self.protocols.push(Registered {
            name: P::NAME,
            summary: P::SUMMARY,
            schema: |generator| generator.subschema_for::<P::Settings>(),
            configure,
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
            return Ok(Box::new(move |setup, trace| NoProtocol::run(setup, &settings, trace)));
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

fn configure<P: Protocol>(
    node: &Node,
    outline: &Outline<'_>,
    run: Run<P::Settings>,
) -> Result<Configured, Diagnostic> {
    let settings: P::Settings = node.read()?;
    P::check(&settings, outline).map_err(|problem| node.blame(&problem))?;
    Ok(Box::new(move |setup, trace| run(setup, &settings, trace)))
}
