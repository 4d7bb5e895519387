//! What an experiment can set, and the presets.

use peerwatt_core::{Probability, Problem, Roster, Selection, Span, require};
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::{Deserializer, Error};

use super::places::MOST_FAILURES;

const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;

/// A distributed hash table under the XOR metric.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "KademliaSettings")]
struct Written {
    /// Where the defaults come from. Default: mainline.
    preset: Preset,
    /// The size of a bucket, and the number of replicas. Default: 8, or 20 for `classic`.
    k: Option<u8>,
    /// The queries that a lookup keeps open. Default: 3, or 5 for `libtorrent`.
    parallelism: Option<u8>,
    /// Whether a lookup waits for all its open queries before it sends more. Default: false.
    lockstep: bool,
    /// A query has failed after this long. Default: 20 s, or 15 s for `libtorrent`.
    timeout: Option<Span>,
    /// After this long a query gives up its place, though its answer still counts.
    /// Default: none, or 1 s for `libtorrent`.
    short_timeout: Option<Span>,
    /// How often a lookup or store asks a node again whose answer has timed out. Default: 0.
    retries: u8,
    /// The failures in a row that make a contact bad. Default: 2.
    failures: Option<u8>,
    /// A contact that has been silent for this long, in whole seconds, is questionable.
    /// Default: 15 min, or 0 s for `classic`.
    questionable_after: Option<Span>,
    /// The most questionable contacts that are tried for one newcomer.
    /// Default: `k`, or 1 for `classic`.
    eviction_pings: Option<u8>,
    /// A bucket that has not changed for this long is refreshed, or `never`.
    /// Default: 15 min, or 1 h for `classic`.
    refresh: Option<Period>,
    /// Whether a node that has joined goes on to look up a key at each distance beyond its closest
    /// neighbour. Default: false, or true for `classic`.
    refresh_on_join: Option<bool>,
    /// Whether a new contact is handed the values for which it is among the `k` closest.
    /// Default: false, or true for `classic`.
    hand_over: Option<bool>,
    /// How long a node holds a value. Default: 30 min, 45 min for `libtorrent`, or 24 h for `classic`.
    value_lifetime: Option<Span>,
    /// How often a value's owner stores it again, or `never`.
    /// Default: 15 min, or 24 h for `classic`.
    republish: Option<Period>,
    /// How often its holders do, unless another just has, or `never`.
    /// Default: never, or 1 h for `classic`.
    replicate: Option<Period>,
    /// The tables of the nodes that are online at time 0. Default: settled.
    start: Start,
    /// Peers that ignore some requests. Default: none.
    sloppy: Option<Sloppy>,
    /// Peers that answer nothing, and ask others not to list them (BEP 43). Default: none.
    read_only: Selection,
    /// Peers that can ask, but cannot be reached. Default: none.
    nat: Option<Nat>,
    /// Nodes that keep no table and no values, and only use the others. Default: none.
    clients: Option<Clients>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Preset {
    /// BitTorrent's DHT (BEP 5).
    #[default]
    Mainline,
    /// The same, with libtorrent's time-outs, parallelism and lifetime of values.
    Libtorrent,
    /// Maymounkov and Mazières' design.
    Classic,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Start {
    /// Each range of distances holds up to `k` random nodes, as after a long calm.
    #[default]
    Settled,
    /// They are empty, and the nodes join one after another.
    Cold,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Sloppy {
    /// Who may be sloppy. Default: all.
    pub nodes: Option<Selection>,
    /// The chance that each of those is. Default: 1.
    pub share: Option<Probability>,
    /// The chance that it ignores a request.
    pub drop: Probability,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Nat {
    /// Who may be behind NAT. Default: all.
    pub nodes: Option<Selection>,
    /// The chance that each of those is. Default: 1.
    pub share: Option<Probability>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Clients {
    /// Who they are.
    pub nodes: Selection,
    /// Who runs their lookups. Default: gateway.
    #[serde(default)]
    pub mode: Mode,
}

/// Who runs a client's lookups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// One service node, to which the client hands each.
    #[default]
    Gateway,
    /// The client itself.
    Direct,
}

/// A time, or `never`.
#[derive(Clone, Copy, Debug, JsonSchema)]
struct Period(#[schemars(with = "String")] Span);

impl<'de> Deserialize<'de> for Period {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)? {
            text if text.trim().eq_ignore_ascii_case("never") => Ok(Self(Span::FOREVER)),
            text => text
                .parse()
                .map(Self)
                .map_err(|cause| Error::custom(format!("{cause}; or `never`"))),
        }
    }
}

/// The settings, with the preset's values filled in. What never happens has [`Span::FOREVER`].
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(from = "Written")]
#[schemars(with = "Written")]
pub struct Settings {
    pub(super) k: usize,
    pub(super) parallelism: usize,
    pub(super) lockstep: bool,
    pub(super) timeout: Span,
    pub(super) short_timeout: Option<Span>,
    pub(super) retries: u8,
    pub(super) failures: u8,
    pub(super) questionable_after: Span,
    /// A contact that has been silent for this long is not handed out.
    pub(super) withheld_after: Span,
    pub(super) eviction_pings: u8,
    pub(super) refresh: Span,
    pub(super) refresh_on_join: bool,
    pub(super) hand_over: bool,
    pub(super) value_lifetime: Span,
    pub(super) republish: Span,
    pub(super) replicate: Span,
    pub(super) start: Start,
    pub(super) sloppy: Option<Sloppy>,
    pub(super) read_only: Selection,
    pub(super) nat: Option<Nat>,
    pub(super) clients: Option<Clients>,
}

impl From<Written> for Settings {
    fn from(written: Written) -> Self {
        let is_classic = written.preset == Preset::Classic;
        let is_libtorrent = written.preset == Preset::Libtorrent;
        let seconds =
            |mainline, classic| Span::from_secs(if is_classic { classic } else { mainline });
        let period = |given: Option<Period>, default| given.map_or(default, |period| period.0);
        let k = written.k.unwrap_or(if is_classic { 20 } else { 8 });
        let (parallelism, timeout, short_timeout, lifetime) = match is_libtorrent {
            true => (5, 15, Some(Span::from_secs(1)), 45 * MINUTE),
            false => (3, 20, None, 30 * MINUTE),
        };
        let timeout = written.timeout.unwrap_or(Span::from_secs(timeout));
        let questionable_after = written.questionable_after.unwrap_or(seconds(15 * MINUTE, 0));
        let refresh = period(written.refresh, seconds(15 * MINUTE, HOUR));
        Self {
            k: k.into(),
            parallelism: written.parallelism.unwrap_or(parallelism).into(),
            lockstep: written.lockstep,
            timeout,
            short_timeout: written.short_timeout.or(short_timeout.filter(|&short| short < timeout)),
            retries: written.retries,
            failures: written.failures.unwrap_or(2),
            questionable_after,
            // Silence says nothing of a contact that no refresh has given a chance to answer, nor
            // under the paper's rules, where all are questionable.
            withheld_after: match questionable_after {
                Span::ZERO => Span::FOREVER,
                _ => questionable_after.max(refresh),
            },
            eviction_pings: written.eviction_pings.unwrap_or(if is_classic { 1 } else { k }),
            refresh,
            refresh_on_join: written.refresh_on_join.unwrap_or(is_classic),
            hand_over: written.hand_over.unwrap_or(is_classic),
            value_lifetime: written.value_lifetime.unwrap_or(seconds(lifetime, 24 * HOUR)),
            republish: period(written.republish, seconds(15 * MINUTE, 24 * HOUR)),
            replicate: period(
                written.replicate,
                if is_classic { seconds(0, HOUR) } else { Span::FOREVER },
            ),
            start: written.start,
            sloppy: written.sloppy,
            read_only: written.read_only,
            nat: written.nat,
            clients: written.clients,
        }
    }
}

impl Settings {
    pub(super) fn check(&self, roster: &Roster) -> Result<(), Problem> {
        require(self.k > 0, "k", "this must be at least 1")?;
        require(self.parallelism > 0, "parallelism", "this must be at least 1")?;
        require(
            (1..=MOST_FAILURES).contains(&self.failures),
            "failures",
            &format!("this must be from 1 to {MOST_FAILURES}"),
        )?;
        for (key, span) in [
            ("timeout", self.timeout),
            ("short_timeout", self.short_timeout.unwrap_or(self.timeout)),
            ("refresh", self.refresh),
            ("value_lifetime", self.value_lifetime),
            ("republish", self.republish),
            ("replicate", self.replicate),
        ] {
            require(span >= Span::from_millis(1), key, "this must be at least 1 ms")?;
        }
        require(
            self.short_timeout.is_none_or(|short| short < self.timeout),
            "short_timeout",
            &format!("this must be less than `timeout`, which is {}", self.timeout),
        )?;
        require(
            self.questionable_after.as_nanos().is_multiple_of(1_000_000_000),
            "questionable_after",
            "tables keep time in whole seconds, so this must be a whole number of them",
        )?;
        super::roles::assign(self, roster, None).map(drop)
    }
}
