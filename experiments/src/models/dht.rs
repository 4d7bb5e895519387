//! The latency of a Kademlia lookup, and the load on the service nodes of a two-tier DHT.

use peerwatt_core::{Frequency, Probability, Problem, Span, require};
use peerwatt_protocols::models::{ClientMode, LookupLatency, TwoTier};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Figures, Inputs, require_positive, share};

/// The mean latency of a lookup among dead contacts and sloppy peers.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct LatencyInputs {
    /// The chance that a contact is alive. Default: 50 %.
    alive: Probability,
    /// The share of the nodes that are sloppy. Default: 60 %.
    sloppy: Probability,
    /// The chance that one of those ignores a request. Default: 0.
    drop: Probability,
    /// The hops to the last node. Default: 5.
    hops: f64,
    /// The queries that are sent at once. Default: 3.
    parallelism: u32,
    /// How long a failure takes. Default: 20 s.
    timeout: Span,
    /// The one-way delay of a hop. Default: 250 ms.
    delay: Span,
}

impl Default for LatencyInputs {
    fn default() -> Self {
        Self {
            alive: share(0.5),
            sloppy: share(0.6),
            drop: Probability::ZERO,
            hops: 5.0,
            parallelism: 3,
            timeout: Span::from_secs(20),
            delay: Span::from_millis(250),
        }
    }
}

impl Inputs for LatencyInputs {
    fn evaluate(&self) -> Result<Figures, Problem> {
        let Self { hops, timeout, delay, .. } = *self;
        let answered = self.alive.get() * (1.0 - self.sloppy.get() * self.drop.get());
        require_positive(&[("alive", self.alive.get()), ("parallelism", self.parallelism.into())])?;
        require(answered > 0.0, "drop", "no query would ever be answered")?;
        require(hops >= 1.0, "hops", "this must be at least 1")?;
        let model =
            LookupLatency { answered, hops, parallelism: self.parallelism.into(), timeout, delay };
        Ok(vec![("lookup_latency_mean_s", model.mean()), ("queries_answered_ratio", answered)])
    }
}

/// The messages a second that one service node of a two-tier DHT sends or receives.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct TwoTierInputs {
    /// The nodes that run the DHT. Default: 1000.
    service_nodes: u32,
    /// The nodes that only use it. Default: 100000.
    clients: u64,
    /// Who runs their lookups. Default: gateway.
    mode: ClientMode,
    /// How often each client stores a value. Default: 1/h.
    stores: Frequency,
    /// How often it makes a lookup. Default: 2/h.
    lookups: Frequency,
    /// The size of a bucket, and the number of replicas. Default: 8.
    k: u32,
    /// The queries in a lookup. Default: a fit for `k` = 8.
    queries: Option<f64>,
    /// The buckets in a table. Default: a fit.
    buckets: Option<f64>,
    /// How often each is refreshed. Default: 15 min.
    refresh: Span,
    /// A load, for which to find the fewest service nodes too. Default: none.
    limit: Option<Frequency>,
}

impl Default for TwoTierInputs {
    fn default() -> Self {
        Self {
            service_nodes: 1000,
            clients: 100_000,
            mode: ClientMode::Gateway,
            stores: Frequency::from_per_second(1.0 / 3600.0),
            lookups: Frequency::from_per_second(2.0 / 3600.0),
            k: 8,
            queries: None,
            buckets: None,
            refresh: Span::from_secs(900),
            limit: None,
        }
    }
}

impl TwoTierInputs {
    fn with(&self, service_nodes: u32) -> TwoTier {
        let (nodes, k) = (f64::from(service_nodes), f64::from(self.k));
        let per_node = |each: Frequency| each.as_per_second() * self.clients as f64 / nodes;
        TwoTier {
            mode: self.mode,
            stores: per_node(self.stores),
            seeks: per_node(self.lookups),
            k,
            queries: self.queries.unwrap_or(TwoTier::typical_queries(nodes)),
            buckets: self.buckets.unwrap_or(TwoTier::typical_buckets(nodes, k)),
            refresh: self.refresh,
        }
    }

    /// More nodes share the clients' load but add to the upkeep, so the load has one lowest point.
    fn fewest_nodes(&self, limit: Frequency) -> Result<u32, Problem> {
        let load = |nodes| self.with(nodes).load().iter().sum::<f64>();
        let (mut low, mut high) = (self.k, u32::MAX - 1);
        while low < high {
            let middle = low + (high - low) / 2;
            let is_enough =
                load(middle) <= limit.as_per_second() || load(middle + 1) > load(middle);
            (low, high) = if is_enough { (low, middle) } else { (middle + 1, high) };
        }
        let cause = format!("no number of service nodes gets below {:.3}/s", load(low));
        require(load(low) <= limit.as_per_second(), "limit", &cause).map(|()| low)
    }
}

impl Inputs for TwoTierInputs {
    fn evaluate(&self) -> Result<Figures, Problem> {
        require_positive(&[
            ("k", self.k.into()),
            ("queries", self.queries.unwrap_or(1.0)),
            ("buckets", self.buckets.unwrap_or(1.0)),
            ("refresh", self.refresh.as_secs()),
        ])?;
        require(self.service_nodes >= self.k, "service_nodes", "there must be at least `k`")?;
        require(
            self.k == 8 || self.queries.is_some(),
            "k",
            "the fit is for 8, so give `queries` too",
        )?;
        let model = self.with(self.service_nodes);
        let [store, seek, maintenance] = model.load();
        let mut figures = vec![
            ("service_load_hz", store + seek + maintenance),
            ("service_load_store_hz", store),
            ("service_load_seek_hz", seek),
            ("service_load_maintenance_hz", maintenance),
            ("queries", model.queries),
            ("buckets", model.buckets),
        ];
        if let Some(limit) = self.limit {
            figures.push(("fewest_service_nodes", self.fewest_nodes(limit)?.into()));
        }
        Ok(figures)
    }
}
