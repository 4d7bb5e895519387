//! Measured radios, with where their figures come from.
//!
//! The `aro` presets are the defaults of AT&T's Application Resource Optimizer 4.1.1. The others
//! could not be checked against their papers' tables, and say so wherever they are listed.

use peerwatt_core::{Bytes, Energy, Power, Problem, Span};

use super::machine::{Machine, Promotion, Stage, Thresholds};

const ARO: &str = "Source: AT&T's Application Resource Optimizer 4.1.1.";
const HUANG: &str = "UNCONFIRMED: not checked against its source, Huang et al., \"A Close \
    Examination of Performance and Power Characteristics of 4G LTE Networks\".";
const TAILENDER: &str = "A fit to small transfers, not for bulk downloads. UNCONFIRMED: not \
    checked against its source, Balasubramanian et al., \"Energy Consumption in Mobile Phones\".";

const FACH_THRESHOLDS: Thresholds = Thresholds { up: Bytes::new(543), down: Bytes::new(475) };

/// How a radio saves power.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Technology {
    Cellular,
    Wlan,
    /// The user's own machine.
    Unknown,
}

pub(crate) struct Preset {
    pub machine: Machine,
    pub technology: Technology,
    source: &'static str,
}

fn watts(watts: f64) -> Power {
    Power::from_watts(watts)
}

fn promotion(secs: f64, power: f64) -> Promotion {
    Promotion { time: Span::saturating_from_secs(secs), power: watts(power) }
}

fn stage(secs: f64, power: f64) -> Stage {
    Stage::plain(Span::saturating_from_secs(secs), watts(power))
}

fn fach(stage: Stage, promotion: Promotion) -> Stage {
    Stage { promotion, carries: Some(FACH_THRESHOLDS), ..stage }
}

/// `active` is the base power, then the power for each Mbit/s up and down.
fn machine(promotion: Promotion, active: [f64; 3], tail: &[Stage], idle: f64) -> Machine {
    let [active, up, down] = active.map(watts);
    let (per_mbps, tail, idle) = ([up, down], tail.to_vec(), watts(idle));
    Machine { promotion, active, per_mbps, tail, idle, ..Machine::default() }
}

pub(crate) fn blank() -> Preset {
    Preset { machine: Machine::default(), technology: Technology::Unknown, source: "" }
}

pub(crate) fn aro_3g() -> Preset {
    let tail = [stage(5.0, 0.7), fach(stage(12.0, 0.35), promotion(1.5, 0.55))];
    let machine = machine(promotion(2.0, 0.53), [0.7, 0.0, 0.0], &tail, 0.0);
    Preset { machine, technology: Technology::Cellular, source: ARO }
}

/// The tail and idle powers are means over the wake-ups of discontinuous reception.
pub(crate) fn aro_lte() -> Preset {
    let tail = [stage(0.1, 1.2), stage(0.02, 1.122), stage(10.0, 1.091)];
    let machine = machine(promotion(0.26, 1.21), [1.2, 0.43839, 0.05197], &tail, 0.01995);
    Preset { machine, technology: Technology::Cellular, source: ARO }
}

pub(crate) fn aro_wlan() -> Preset {
    let machine = machine(Promotion::default(), [0.403, 0.0, 0.0], &[stage(0.25, 0.403)], 0.02);
    Preset { machine, technology: Technology::Wlan, source: ARO }
}

pub(crate) fn huang_3g() -> Preset {
    let waking = promotion(0.5821, 0.6594);
    let tail = [stage(8.0882, 0.8039), fach(stage(0.8242, 0.6013), waking)];
    let machine = machine(waking, [0.81788, 0.86898, 0.12212], &tail, 0.01);
    Preset { machine, technology: Technology::Cellular, source: HUANG }
}

pub(crate) fn huang_lte() -> Preset {
    let tail = [stage(11.576, 1.060)];
    let machine = machine(promotion(0.2601, 1.2107), [1.28804, 0.43839, 0.05197], &tail, 0.031);
    Preset { machine, technology: Technology::Cellular, source: HUANG }
}

pub(crate) fn huang_wlan() -> Preset {
    let tail = [stage(0.2381, 0.1193)];
    let machine = machine(promotion(0.0791, 0.1244), [0.13286, 0.28317, 0.13701], &tail, 0.01);
    Preset { machine, technology: Technology::Wlan, source: HUANG }
}

/// The state machine of this name.
pub(crate) fn state_machine(name: &str) -> Result<Machine, Problem> {
    let all = [
        ("3g-aro", aro_3g()),
        ("lte-aro", aro_lte()),
        ("wlan-aro", aro_wlan()),
        ("3g-huang", huang_3g()),
        ("lte-huang", huang_lte()),
        ("wlan-huang", huang_wlan()),
    ];
    let names = all.each_ref().map(|(name, _)| *name);
    let found = all.into_iter().find(|(known, _)| *known == name);
    found.map(|(_, preset)| preset.machine).ok_or_else(|| Problem::unknown("radio", name, names))
}

const KB_PER_MBIT: f64 = 125.0;

/// The power for each Mbit/s, either way, that charges `per_kb` for each kB.
pub(crate) fn per_mbps(per_kb: Energy) -> [Power; 2] {
    [watts(per_kb.as_joules() * KB_PER_MBIT); 2]
}

fn tailender(per_kb: f64, ramp: f64, tail: &[Stage], maintenance: f64) -> Preset {
    let machine = Machine {
        ramp: Energy::from_joules(ramp),
        per_mbps: per_mbps(Energy::from_joules(per_kb)),
        tail: tail.to_vec(),
        maintenance: watts(maintenance),
        ..Machine::default()
    };
    Preset { machine, technology: Technology::Cellular, source: TAILENDER }
}

pub(crate) fn tailender_3g() -> Preset {
    tailender(0.025, 3.5, &[stage(12.5, 0.62)], 0.02)
}

pub(crate) fn tailender_gsm() -> Preset {
    tailender(0.036, 1.7, &[stage(6.0, 0.25)], 0.03)
}

pub(crate) fn tailender_wlan() -> Preset {
    Preset { technology: Technology::Wlan, ..tailender(0.007, 5.9, &[], 0.05) }
}

impl Preset {
    /// The figures and their source, for `peerwatt list`.
    pub(crate) fn describe(&self) -> String {
        let Machine { promotion, ramp, active, per_mbps: [up, down], .. } = self.machine;
        let Machine { idle, maintenance, .. } = self.machine;
        let stages: Vec<_> = self.machine.tail.iter().map(describe_stage).collect();
        let tail = if stages.is_empty() { "none".to_owned() } else { stages.join(", then ") };
        let source = self.source;
        if ramp > Energy::ZERO {
            let per_kb = down.as_watts() / KB_PER_MBIT;
            return format!(
                "Per transfer: {ramp} from idle and {per_kb:.3} J a kB. Tail: {tail}. \
                 Maintenance: {maintenance}. {source}"
            );
        }
        let waking = match promotion.time {
            Span::ZERO => "none".to_owned(),
            time => format!("{time} at {}", promotion.power),
        };
        let mut active = active.to_string();
        if self.machine.depends_on_rate() {
            active += &format!(", and for each Mbit/s {up} up and {down} down");
        }
        format!("Promotion: {waking}. Active: {active}. Tail: {tail}. Idle: {idle}. {source}")
    }
}

fn describe_stage(stage: &Stage) -> String {
    let Promotion { time, power } = stage.promotion;
    let fach = stage.carries.map_or(String::new(), |Thresholds { up, down }| {
        format!(" (FACH: more than {up} up or {down} down waits {time} at {power})")
    });
    format!("{} at {}{fach}", stage.time, stage.power)
}
