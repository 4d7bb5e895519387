//! What `peerwatt` has promised. If this stops compiling, so may a user's program: add to it with
//! each addition to the library, and change nothing that is here.

#![expect(dead_code, reason = "it only has to compile")]

use std::cmp::Ordering;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, AddAssign, BitXor, Div, Mul, Range, Sub};
use std::process::ExitCode;
use std::str::FromStr;

use peerwatt::testing::{Bench, Parcel, Scene};
use peerwatt::*;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

/// Each value has the type after its arrow.
macro_rules! have_types {
    ($($($value:expr),+ => $type:ty;)*) => { $($(let _: $type = $value;)+)* };
}

/// Each type has the traits after its arrow.
macro_rules! have_traits {
    ($($($type:ty),+ => $bounds:tt;)*) => { $(have_traits!(@ $bounds $($type),+);)* };
    (@ [$($bound:tt)+] $($type:ty),+) => {{
        fn has<T: $($bound)+>() {}
        $(has::<$type>();)+
    }};
}

/// Has only the items that a protocol must have.
struct Least;

impl Protocol for Least {
    const NAME: &'static str = "least";
    const SUMMARY: &'static str = "";
    type Settings = NoSettings;
    type Message = u8;
    type Timer = u16;
    type Coordinator = Tracker;

    fn check(_: &NoSettings, _: &Outline<'_>) -> Result<(), Problem> {
        Ok(())
    }

    fn new(_: &NoSettings, _: &Outline<'_>, _: NodeId) -> Self {
        Self
    }
}

struct Tracker;

impl Coordinator<Least> for Tracker {
    fn new(_: &NoSettings, _: &Outline<'_>) -> Self {
        Self
    }
}

type Ctx<'a> = Context<'a, Least>;
type Centre<'a> = Hub<'a, Least>;
type End<'a> = Findings<'a, Least>;

#[rustfmt::skip]
fn handlers() {
    have_types! {
        main => fn(Registry) -> ExitCode;
        Registry::new().with::<Least>(), Registry::default() => Registry;
        Least::COUNTERS => &[&str];
        Least::COUNTERS_OVER_TIME, Least::hears_relayed(&NoSettings::default()) => bool;
        Least::on_start, Least::on_stop => fn(&mut Least, &mut Ctx);
        Least::on_demand => fn(&mut Least, &mut Ctx, Demand);
        Least::on_message, Least::on_relayed, Least::on_undeliverable => fn(&mut Least, &mut Ctx, NodeId, &u8);
        Least::on_datagram_sent, Least::on_signal => fn(&mut Least, &mut Ctx, &u8);
        Least::on_timer => fn(&mut Least, &mut Ctx, u16);
        Least::on_transfer_sent => fn(&mut Least, &mut Ctx, TransferId, &u8);
        Least::on_transfer_ended => fn(&mut Least, &mut Ctx, &TransferEnd, &u8);
        Least::on_group_joined => fn(&mut Least, &mut Ctx, MulticastGroup);
        Least::conclude => fn(&mut End);
        <() as Coordinator<Least>>::new => fn(&NoSettings, &Outline);
        Tracker::on_start => fn(&mut Tracker, &mut Centre);
        Tracker::on_join, Tracker::on_leave => fn(&mut Tracker, &mut Centre, NodeId);
        Tracker::on_timer => fn(&mut Tracker, &mut Centre, u16);
    }
}

#[rustfmt::skip]
fn actions<'a>(ctx: &mut Ctx<'a>, hub: &mut Centre<'a>, end: &mut End<'a>, node: NodeId, id: TransferId, lookup: Lookup) {
    let (size, group, timer) = (Bytes::ZERO, MulticastGroup(0_u64), ctx.set_timer(Span::ZERO, 0));
    let world: World<'a> = end.world();
    have_types! {
        ctx.now(), hub.now(), end.warmup_end() => Time;
        ctx.me() => NodeId;
        ctx.settings(), hub.settings(), end.settings() => &'a NoSettings;
        ctx.task(), hub.task(), end.task() => &'a Task;
        ctx.random(), hub.random() => &mut Stream;
        ctx.access_rates(), world.access_rates(node) => (Rate, Rate);
        ctx.hops_to(node), hub.hops(node, node) => Option<u32>;
        ctx.networks_of(node) => &'static [peerwatt::NetworkKind];
        ctx.network_to(node) => Option<peerwatt::NetworkKind>;
        ctx.over(peerwatt::NetworkKind::Manet, |ctx| ctx.me()) => NodeId;
        timer, hub.set_timer(Span::ZERO, 0) => TimerId;
        ctx.cancel_timer(timer), hub.cancel_timer(timer) => ();
        ctx.send(node, size, 0), ctx.send_payload(node, size, 0), ctx.send_reliably(&[node], size, 0) => ();
        ctx.broadcast_payload(size, 0) => ();
        ctx.broadcast(size, 0), ctx.multicast(group, size, 0), ctx.multicast_payload(group, size, 0) => ();
        ctx.join_group(group), ctx.open_group(group), ctx.leave_group(group) => ();
        ctx.transfer(node, size, 0) => TransferId;
        ctx.cap_transfer(id, Rate::UNLIMITED) => ();
        ctx.shorten_transfer(id, Bytes::new(1)) => Option<Bytes>;
        ctx.cancel_transfer(id) => Option<Bytes>;
        ctx.transfer_state(id), ctx.transfers().next() => Option<TransferState>;
        ctx.transfer_message(id) => Option<&u8>;
        ctx.hold_value(lookup.key, ctx.now()) => ();
        ctx.complete_download(), ctx.abstain_from_lookups(), ctx.finish_lookup(lookup, Found::Value(0), 0_u32) => ();
        ctx.sleep(), ctx.wake(), ctx.work(0_u64), ctx.count("", 0_u64) => ();
        ctx.is_measuring(), world.is_online(node), world.nodes_relay() => bool;
        ctx.consult(|_: &mut Tracker, _: &mut Centre| 'x') => char;
        hub.world() => World;
        hub.signal(node, 0), hub.fail(String::new()) => ();
        world.roster() => &'a Roster;
        world.power(node) => Option<Power>;
        world.host_costs(node) => Option<HostCosts>;
        end.node(node) => &'a Least;
        end.coordinator() => &'a Tracker;
        end.time_on(node) => Span;
        end.measured("") => Option<f64>;
        end.add("", 0.0), end.add("", None), end.add_censored("", 0.0, true) => ();
        end.add_censored_by("", 0.0, Some("")) => ();
        end.add_per_node("", |_: &Least| Some(0.0)), end.highlight(""), end.warn("") => ();
    }
}

#[rustfmt::skip]
fn overlays_and_contacts(ctx: &mut Ctx, plan: &MessagesPlan, post: Post, change: LinkChange, request: Request) {
    let (node, size) = (ctx.me(), post.size);
    let connection: Connection = ctx.connect(node);
    let write: WriteId = ctx.write(connection, size, 0).or(ctx.write_urgent(connection, size, 0)).unwrap();
    have_types! {
        Least::on_connected, Least::on_drained => fn(&mut Least, &mut Ctx, Connection);
        Least::on_read => fn(&mut Least, &mut Ctx, Connection, &u8);
        Least::on_closed => fn(&mut Least, &mut Ctx, Connection, Ending);
        Least::on_contact, Least::on_contact_end => fn(&mut Least, &mut Ctx, NodeId);
        Least::HEARS_CONTACTS, ctx.cancel_write(write), plan.is_unicast(), change.up => bool;
        Least::KEY_OWNER, KeyOwner::ClosestByXor, KeyOwner::Successor => KeyOwner;
        ctx.send_queue(connection).next().map(|it: Queued<u8>| (it.id, it.size, *it.message)) => Option<(WriteId, Bytes, u8)>;
        ctx.close(connection), ctx.answer::<Messages>(request, Receipt::CopyFrom(node)) => ();
        ctx.request::<Messages>(request).map(|it| *it) => Option<Post>;
        ctx.contacts(), plan.subscribers(post.topic), &change.ends => &[NodeId];
        connection.peer(), post.from, post.to.unwrap() => NodeId;
        post.created, post.expires, change.time => Time;
        post.number, plan.topics_of(node)[0].index() => usize;
    }
}

#[rustfmt::skip]
fn what_is_asked<'a>(outline: Outline<'a>, file: &SharedFile, space: &KeySpace, group: &Group, lookup: Lookup, end: TransferEnd) {
    let (task, roster): (&'a Task, &'a Roster) = (outline.task(), outline.roster());
    let (node, key, state) = (NodeId::new(0_u32), lookup.key, end.transfer);
    have_types! {
        Task::None, Task::File(file.clone()), Task::Lookups(KeySpace::new([key])) => Task;
        task.file(), task.file_with_holdings() => Result<&SharedFile, Problem>;
        task.key_space() => Result<&KeySpace, Problem>;
        Demand::Download, Demand::Lookup(lookup) => Demand;
        lookup.goal, Goal::Nodes, Goal::Value, Goal::Store { value: 0_u64, until: Time::NEVER } => Goal;
        Found::Nodes(vec![node]), Found::Value(0_u64) => Found;
        end.ending, Ending::Done, Ending::Cancelled, Ending::Failed => Ending;
        state.id => TransferId;
        state.from, state.to, file.sources()[0] => NodeId;
        state.size, state.moved, file.size(), file.piece_size(0_u32) => Bytes;
        file.is_source(node), file.is_downloader(node), file.starts_with(node, 0_u32), key.bit(0_u32) => bool;
        file.pieces(), node.get(), DhtKey::BITS, key.leading_zeros(), space.shared_bits(node, node) => u32;
        space.id(node), DhtKey::from_words(key.words()), DhtKey::random(&mut testing::stream(1_u64)) => DhtKey;
        key.words() => [u32; 5];
        space.compare(key, node, node) => Ordering;
        Roster::new([("", 0_u32)]) => Roster;
        node.index(), roster.node_count(), roster.nodes().clone().len(), group.nodes().clone().len() => usize;
        roster.nodes().next(), group.nodes().next() => Option<NodeId>;
        roster.groups() => &[Group];
        roster.group("") => Result<&Group, Problem>;
        roster.node(0_u64) => Result<NodeId, Problem>;
        roster.locate(node) => (usize, u32);
        roster.select(&Selection::group("")) => Result<Vec<NodeId>, Problem>;
        group.name() => &str;
        group.indices() => Range<usize>;
    }
}

#[rustfmt::skip]
fn values(stream: &mut Stream, factor: Factor, problem: &Problem) {
    let (chance, drawn) = (Probability::ZERO, Distribution::constant(Span::ZERO));
    let costs = HostCosts::steady(Power::ZERO);
    have_types! {
        Time::ZERO, Time::NEVER, Time::from_nanos(0_u64) => Time;
        Span::FOREVER, Span::saturating_from_secs(0.0), drawn.sample(stream), costs.switch_time => Span;
        Span::from_nanos, Span::from_micros, Span::from_millis, Span::from_secs => fn(u64) -> Span;
        Span::try_from_secs(0.0) => Result<Span, TimeError>;
        TimeError::NotANumber, TimeError::Negative, TimeError::Overflow => TimeError;
        Time::ZERO.as_nanos(), Span::ZERO.as_nanos(), Bytes::new(0).get(), stream.bits(), stream.below(1_u64) => u64;
        Time::ZERO.as_secs(), Span::ZERO.as_secs(), Bytes::ZERO.bits(), chance.get(), factor.get() => f64;
        Rate::from_bps(0.0).min(Rate::ZERO).max(Rate::ZERO).as_bps() => f64;
        Power::from_watts(0.0).min(costs.power).max(Power::ZERO).as_watts() => f64;
        Energy::from_joules(0.0).min(costs.per_slot).max(Energy::ZERO).as_joules() => f64;
        Frequency::from_per_second(0.0).min(Frequency::ZERO).max(Frequency::ZERO).as_per_second() => f64;
        costs.shares => [f64; 3];
        Probability::new(0.0), Some(chance.or(chance)) => Option<Probability>;
        drawn.as_constant() => Option<Span>;
        drawn.can_be_zero(), stream.chance(chance) => bool;
        stream.unit(), stream.exponential(1.0), stream.standard_normal() => f64;
        stream.index(1_usize) => usize;
        stream.choose(&['x']) => Option<&char>;
        stream.fill(&mut [0]), stream.shuffle(&mut ['x']) => ();
        Problem::new(""), Problem::at("", "").under(""), Problem::unknown("", "", [""]) => Problem;
        Problem::in_file("", Some(1_usize), "") => Problem;
        require => fn(bool, &str, &str) -> Result<(), Problem>;
        problem.message() => &str;
        problem.path() => &[String];
        problem.file() => Option<(&str, Option<usize>)>;
    }
    have_traits! {
        NodeId, Time, Span, Bytes, TransferId, MulticastGroup, DhtKey => [Copy + Debug + Ord + Hash + Send + Sync];
        TimerId, TransferState, TransferEnd, Ending, Demand, Lookup, Goal, TimeError => [Copy + Debug + Eq];
        Found, Roster, Group, Selection, Problem => [Clone + Debug + Eq];
        Task, SharedFile, KeySpace, Stream, Registry, Scene => [Clone + Debug];
        Outline, NoSettings, HostCosts => [Copy + Debug];
        World => [Copy];
        Span, Bytes, Rate, Power, Energy, Frequency, Probability, Factor => [Copy + Debug + PartialOrd + FromStr<Err = String>];
        Span, Bytes, Rate, Power, Energy, Frequency, Probability, Factor, Selection, NoSettings => [DeserializeOwned + JsonSchema];
        Distribution<Span>, Distribution<Bytes>, Distribution<Factor> => [Clone + Debug + PartialEq + DeserializeOwned + JsonSchema];
        Time, Span, Bytes, Rate, Power, Energy, Frequency, Probability, Selection, DhtKey, KeySpace => [Default];
        NodeId, Time, Span, Bytes, Rate, Power, Energy, Frequency => [Display];
        Problem, TimeError => [Error + Send + Sync];
        Rate, Power, Energy, Frequency => [Add<Output = T> + AddAssign + Sub<Output = T> + Mul<f64, Output = T>];
        Span, Bytes => [Add<Output = T> + AddAssign + Sub<Output = T> + Mul<u64, Output = T>];
        Time => [Add<Span, Output = T> + AddAssign<Span> + Sub<Output = Span>];
        Span => [Div<u64, Output = T>];
        Bytes => [Div<Rate, Output = Span>];
        Power => [Mul<Span, Output = Energy>];
        DhtKey => [BitXor<Output = T>];
    }
}

#[rustfmt::skip]
fn harness(bench: &mut Bench<Least>, parcel: &Parcel<Least>, node: NodeId) {
    let lookup: Lookup = bench.look_up(node, DhtKey::default(), Goal::Nodes);
    have_types! {
        Scene::file(1_u32, Bytes::ZERO, 1_u32), Scene::lookups(1_u32).seed(1_u64) => Scene;
        Scene::start => fn(&Scene, NoSettings) -> Result<Bench<Least>, Problem>;
        bench.now() => Time;
        bench.task() => &Task;
        bench.node(node) => &Least;
        bench.coordinator() => &Tracker;
        bench.counter("") => u64;
        bench.answer(lookup) => Option<&Found>;
        bench.in_flight() => Vec<Parcel<Least>>;
        bench.is_complete(node), bench.fire_timer(), bench.step(), parcel.is_transfer => bool;
        bench.deliver(0_usize), bench.lose(0_usize), bench.run_for(Span::ZERO) => ();
        bench.take_away(node), bench.bring_back(node), bench.call(node, |_: &mut Least, _: &mut Ctx| {}) => ();
        parcel.from, parcel.to => NodeId;
        parcel.size => Bytes;
        parcel.message => &u8;
        bench, parcel => &dyn Debug;
    }
}

#[rustfmt::skip]
fn fetching_ahead(incoming: Incoming<Least>, space: &KeySpace) {
    have_types! {
        Least::PREFETCH => Option<Prefetch<Least>>;
        incoming.node => &Least;
        incoming.from, incoming.to => NodeId;
        incoming.message => &u8;
        incoming.step, space.node_count() => usize;
        prefetch(incoming.node), prefetch(&[0_u8][..]), space.prefetch(incoming.to) => ();
    }
}
