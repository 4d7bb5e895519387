//! A mobile ad hoc network: moving nodes with 802.11 radios, which forward for each other.
//!
//! A node hears what is sent within one disc around it, and senses what is sent within a wider one,
//! unless a `radio` puts powers in their place. ARP is left out.

mod audience;
mod backlog;
mod beacons;
mod capture;
mod connectivity;
mod datagrams;
mod encounters;
mod floods;
mod gateways;
mod idle;
mod layers;
mod load;
mod mac;
mod medium;
mod network;
mod packet;
mod pairwise;
mod radio;
mod routing;
#[cfg(test)]
mod testing;
mod transport;
mod waking;

use peerwatt_core::network::{Attachment, Fault, Network};
use peerwatt_core::{Bytes, Distance, Problem, Roster, Seed, Span, require};
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;

use beacons::BeaconSettings;
pub use capture::Capture;
pub(crate) use gateways::Consignment;
use gateways::GatewaySettings;
use idle::IdleKeys;
pub use idle::Traffic;
use mac::MacSettings;
use medium::Medium;
use network::{Layers, tunnel_room};
pub(crate) use network::{Manet, RESET_DELAY};
use pairwise::Pairwise;
pub use radio::GroupRadio;
use radio::{RadioPlan, RadioSettings};
use routing::MulticastSettings;
pub use routing::{AODV_SUMMARY, AodvSettings, IDEAL_SUMMARY, NONE_SUMMARY, RoutingPlan};
use transport::TransportSettings;

use crate::hybrid::Hybrid;
use crate::mobility::{Ranges, Reach, Space};

const DEFAULT_RANGE: Distance = Distance::from_metres(250.0);
/// ns-2's thresholds give 550 m for a range of 250 m.
const SENSE_RANGE_FACTOR: f64 = 2.2;
const DEFAULT_PREFERRED_HOPS: u8 = 2;
const DEFAULT_SAMPLE_INTERVAL: Span = Span::from_secs(5);

/// Moving nodes with 802.11 radios, which forward for each other.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct ManetSettings {
    /// How far a frame can be received. Default: 250 m.
    range: Option<Distance>,
    /// How far it is sensed and interferes. Default: 2.2 times `range`.
    sense_range: Option<Distance>,
    /// Powers, noise and path loss, in place of the two ranges. Default: none.
    radio: Option<RadioSettings>,
    /// How neighbours share the channel. Default: dcf.
    mac: MacSettings,
    /// How packets find their way. Default: `none` with the `pairwise` MAC, and otherwise `aodv`.
    #[serde(rename = "routing")]
    #[schemars(with = "Option<serde_json::Value>")]
    _routing: Option<IgnoredAny>,
    /// How packets reach the members of a group. Default: `ideal` with `routing: ideal`, and otherwise
    /// `maodv`.
    multicast: Option<MulticastSettings>,
    /// How transfers and reliable messages are carried.
    transport: TransportSettings,
    /// How the nodes of a protocol that hears of contacts find each other.
    beacons: BeaconSettings,
    /// Beside a wired network: two nodes that are on both use the MANET if they are within this many
    /// hops on it. With 0 they never do, unless their protocol asks. Default: 2.
    preferred_hops: Option<u8>,
    /// Beside a wired network: how nodes that are only on the MANET find a gateway.
    gateways: GatewaySettings,
    /// How often the network's connectivity is measured. Default: 5 s.
    sample_every: Option<Span>,
}

/// A checked MANET with its routing, from which each run builds its own.
pub struct ManetPlan {
    settings: ManetSettings,
    routing: RoutingPlan,
    radio: Option<RadioPlan>,
    /// For each group.
    own_ranges: Vec<Option<Distance>>,
    /// Likewise, if there is a wired network too.
    attachments: Vec<Attachment>,
}

/// What a group says of its own radios.
#[derive(Clone, Copy, Debug, Default)]
pub struct OwnRadio {
    /// Its `range`.
    pub range: Option<Distance>,
    /// Its `radio`.
    pub radio: Option<GroupRadio>,
}

/// A router's headers must leave a frame this much for data.
const LEAST_PACKET: Bytes = Bytes::new(64);

impl ManetSettings {
    fn ranges(&self) -> (Distance, Distance) {
        let range = self.range.unwrap_or(DEFAULT_RANGE);
        let wider =
            Distance::from_metres((range.as_metres() * SENSE_RANGE_FACTOR * 1e6).round() / 1e6);
        (range, self.sense_range.unwrap_or(if self.mac.is_pairwise() { range } else { wider }))
    }

    /// The name of the routing, if the experiment gives none.
    pub fn default_routing(&self) -> &'static str {
        if self.mac.is_pairwise() { "none" } else { "aodv" }
    }

    /// Refuses what a group says of its radios, if that does not fit this network.
    pub fn check_group(&self, own: &OwnRadio) -> Result<(), Problem> {
        let cause = "this network has a `radio`, so give the group a `radio` with its power";
        require(own.range.is_none() || self.radio.is_none(), "range", cause)?;
        let cause = "this needs `network.manet.radio`; without that, give the group a `range`";
        require(own.radio.is_none() || self.radio.is_some(), "radio", cause)?;
        let cause = "the `airtime` MAC takes all radios to be alike: use `dcf`";
        require(
            own.range.is_none() || self.mac.has_frames() || self.mac.is_pairwise(),
            "range",
            cause,
        )?;
        let is_possible = own.range.is_none_or(|range| (1e-3..=1e9).contains(&range.as_metres()));
        require(is_possible, "range", "the range must be from 1 mm to 1,000,000 km")?;
        own.radio.iter().try_for_each(GroupRadio::check).map_err(|problem| problem.under("radio"))
    }

    /// Refuses impossible settings. `routing` is what their key of that name chooses, and `groups` have
    /// passed [`ManetSettings::check_group`].
    pub fn prepare(
        mut self,
        routing: RoutingPlan,
        groups: &[OwnRadio],
    ) -> Result<ManetPlan, Problem> {
        if self.radio.is_some() {
            for (key, range) in [("range", self.range), ("sense_range", self.sense_range)] {
                require(
                    range.is_none(),
                    key,
                    "with a `radio`, ranges follow from its power and noise",
                )?;
            }
            require(
                self.mac.has_frames(),
                "mac",
                "this MAC has no frames to lose, so a `radio` needs `dcf`",
            )?;
            self.mac = self.mac.with_radio();
        }
        let (range, sense_range) = self.ranges();
        require(range > Distance::ZERO, "range", "the range must be above 0")?;
        require(
            sense_range >= range,
            "sense_range",
            "a node senses at least as far as it receives",
        )?;
        let often = self.sample_every.is_some_and(|interval| interval < Span::from_millis(1));
        require(!often, "sample_every", "the interval must be at least 1 ms")?;
        self.mac.check(self.radio.is_some()).map_err(|problem| problem.under("mac"))?;
        let cause = "under the `pairwise` MAC nobody forwards: write `none`, or choose `dcf`";
        require(!self.mac.is_pairwise() || !routing.relays(), "routing", cause)?;
        self.beacons.check().map_err(|problem| problem.under("beacons"))?;
        self.gateways.check().map_err(|problem| problem.under("gateways"))?;
        let routing = routing.with_multicast(self.multicast.clone())?;
        let fits = routing.header_room() + LEAST_PACKET <= self.mac.largest_packet();
        require(fits, "routing", "this router's headers leave a frame no room for data")?;
        self.transport.check().map_err(|problem| problem.under("transport"))?;
        let own_radios: Vec<_> = groups.iter().map(|own| own.radio.unwrap_or_default()).collect();
        let radio =
            self.radio.as_ref().map(|radio| radio.prepare(&own_radios, self.mac.bandwidth()));
        let radio = radio.transpose().map_err(|problem| problem.under("radio"))?;
        let is_blind = routing.has_oracle() && radio.as_ref().is_some_and(RadioPlan::has_shadowing);
        let cause = "`ideal` routing and multicast go by distance alone, and would choose links that this kills";
        require(!is_blind, "radio.shadowing", cause)?;
        let own_ranges = groups.iter().map(|own| own.range).collect();
        Ok(ManetPlan { settings: self, routing, radio, own_ranges, attachments: Vec::new() })
    }
}

impl ManetPlan {
    /// The same MANET beside a wired network, with each group on one or both.
    pub fn beside_wired(self, attachments: Vec<Attachment>) -> Result<Self, Problem> {
        let cause = "the `pairwise` MAC sends no packets, so it cannot stand beside a wired network: choose `dcf` or `airtime`";
        require(!self.settings.mac.is_pairwise(), "mac", cause)?;
        Ok(Self { attachments, ..self })
    }

    /// The ranges of reception and of carrier sense, where all nodes have the same and no `radio`.
    #[cfg(test)]
    fn ranges(&self) -> (Distance, Distance) {
        self.settings.ranges()
    }

    /// How far each node reaches.
    pub fn ranges_of(&self, roster: &Roster) -> Ranges {
        if let Some(radio) = &self.radio {
            return radio.ranges(roster, self.settings.mac.modes()[0]);
        }
        let (usual, sense_range) = self.settings.ranges();
        let range = |group: usize| self.own_ranges[group].unwrap_or(usual).as_metres();
        let reach = |group| {
            let strength = range(group) / usual.as_metres();
            Reach {
                range: range(group),
                sense_range: sense_range.as_metres() * strength,
                weakness: 1.0 / strength,
            }
        };
        match self.own_ranges.iter().any(Option::is_some) {
            true => Ranges::by_group(
                roster,
                &Vec::from_iter((0..self.own_ranges.len()).map(range)),
                reach,
                |[a, b]| range(a).min(range(b)),
            ),
            false => Ranges::uniform(usual, sense_range),
        }
    }

    /// What in it cannot do with a trace of contacts, if anything.
    pub fn need_of_places(&self) -> Option<&'static str> {
        let needs = [
            (self.routing.needs_positions(), "this router"),
            (self.radio.is_some(), "a `radio`"),
            (self.own_ranges.iter().any(Option::is_some), "a group's own `range`"),
        ];
        needs.into_iter().find(|need| need.0).map(|need| need.1)
    }

    /// The dotted paths of the keys that have no effect on such `traffic`, if they are given, and why.
    pub fn idle_keys(&self, traffic: Traffic) -> Vec<(String, &'static str)> {
        let mut idle = IdleKeys::default();
        if let MacSettings::Dcf(dcf) = &self.settings.mac {
            idle.under("mac.dcf", dcf.idle_keys(self.radio.is_some()));
        }
        idle.under("routing", self.routing.idle_keys(traffic));
        idle.unless(traffic.multicast, &["multicast"], "nothing here is sent to a group");
        let reason =
            "it carries transfers and reliable messages, and here there are only datagrams";
        idle.unless(traffic.reliable, &["transport"], reason);
        idle.unless(traffic.contacts, &["beacons"], "this protocol does not look for contacts");
        let reason = "the `pairwise` MAC moves whole transfers, and sends no frames";
        idle.unless(
            !self.settings.mac.is_pairwise(),
            &["transport", "beacons", "sense_range"],
            reason,
        );
        let has = |attachment| self.attachments.contains(&attachment);
        let reason = "it chooses between two networks, and no group is on both";
        idle.unless(has(Attachment::Both) || has(Attachment::Gateway), &["preferred_hops"], reason);
        idle.unless(has(Attachment::Gateway), &["gateways"], "no group is a `gateway`");
        idle.0
    }

    /// Refuses a fault that has no meaning here.
    pub fn check_fault(fault: &Fault) -> Result<(), Problem> {
        match fault {
            Fault::Backbone { .. } => Err(Problem::new("a MANET has no backbone links")),
            _ => Ok(()),
        }
    }

    /// What was assumed, and which cheaper models are in use, for the user.
    pub fn notes(&self) -> Vec<String> {
        let of_radio = self.radio.iter().map(|radio| {
            let [data, broadcasts] = self.settings.mac.modes().map(|mode| radio.range([0, 0], mode));
            format!(
                "at their mean power, the first group's radios get half of their full frames across \
                 {data:.0} m, and broadcasts across {broadcasts:.0} m; connectivity goes by the first figure"
            )
        });
        self.settings.mac.notes().into_iter().chain(of_radio).collect()
    }

    /// The largest datagram that fits one frame.
    pub fn largest_packet(&self) -> Bytes {
        self.settings.mac.largest_packet() - self.header_room()
    }

    fn header_room(&self) -> Bytes {
        self.routing.header_room() + tunnel_room(&self.attachments)
    }

    /// The nominal data rate.
    pub fn rate(&self) -> peerwatt_core::Rate {
        self.settings.mac.rate()
    }

    /// Whether nodes forward for each other.
    pub fn relays(&self) -> bool {
        self.routing.relays()
    }

    /// Whether there are single frames, for a [`Capture`] to record.
    pub fn has_frames(&self) -> bool {
        self.settings.mac.has_frames()
    }

    fn sample_interval(&self) -> Span {
        self.settings.sample_every.unwrap_or(DEFAULT_SAMPLE_INTERVAL)
    }

    /// The network of one run, in a `space` that has [`ManetPlan::ranges_of`].
    pub fn build(&self, roster: &Roster, space: Space, seed: Seed) -> Box<dyn Network> {
        let medium = Medium::new(space, roster.node_count());
        if let MacSettings::Pairwise(settings) = self.settings.mac {
            let range = self.ranges_of(roster).longest_link();
            return Box::new(Pairwise::new(
                settings,
                medium,
                (range, self.sample_interval()),
                seed,
            ));
        }
        Box::new(self.build_stack(roster, medium, seed))
    }

    /// As [`ManetPlan::build`], for a plan from [`ManetPlan::beside_wired`], joined to that network.
    pub fn build_beside(
        &self,
        wired: Box<dyn Network>,
        roster: &Roster,
        space: Space,
        seed: Seed,
    ) -> Box<dyn Network> {
        let of_nodes: Vec<_> =
            roster.nodes().map(|node| self.attachments[roster.locate(node).0]).collect();
        let mut medium = Medium::new(space, roster.node_count());
        medium.attachments.clone_from(&of_nodes);
        let manet = self.build_stack(roster, medium, seed).with_gateways(self.settings.gateways);
        let preferred_hops = self.settings.preferred_hops.unwrap_or(DEFAULT_PREFERRED_HOPS);
        Box::new(Hybrid::new(wired, manet, of_nodes, preferred_hops.into()))
    }

    fn build_stack(&self, roster: &Roster, mut medium: Medium, seed: Seed) -> Manet {
        let ranges = self.ranges_of(roster);
        let mac = self.settings.mac.build(self.radio.as_ref(), roster, seed);
        let transport = self.settings.transport.build(mac.as_ref(), self.header_room());
        let layers = Layers::new(mac, self.routing.build(roster, seed), transport);
        medium.has_one_way_links = self.radio.is_some() || !ranges.are_uniform();
        let manet = Manet::new(medium, layers, self.sample_interval(), seed);
        manet.with_range(ranges.longest_link()).with_beacons(self.settings.beacons)
    }
}
