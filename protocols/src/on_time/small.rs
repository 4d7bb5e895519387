//! The optimal strategies for two and three peers, in closed form. A, B and C are published; E covers
//! the case that the paper leaves open. B's order is not the published one, which can need negative
//! rates.

use super::plan::{Instance, Plan, between, from_server};

/// Which strategy is optimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    AllAtOnce,
    A,
    B,
    C,
    E,
}

/// The peers' places, the fastest first.
fn by_rate(instance: &Instance) -> Vec<usize> {
    let mut order: Vec<_> = (0..instance.peers.len()).collect();
    order.sort_by(|&a, &b| instance.peers[b].total_cmp(&instance.peers[a]));
    order
}

/// `None` if no closed form is known.
pub fn case(instance: &Instance) -> Option<Case> {
    let server = instance.server;
    match instance.in_order(&by_rate(instance)).peers[..] {
        _ if instance.can_all_finish_first() => Some(Case::AllAtOnce),
        [_, _] => Some(Case::A),
        [first, second, _] if server < first + second => Some(Case::E),
        [first, second, third] if server <= first + second + third / 2.0 => Some(Case::B),
        [_, _, _] => Some(Case::C),
        _ => None,
    }
}

pub fn optimal(instance: &Instance) -> Option<Plan> {
    let sorted = by_rate(instance);
    let ranks = |ranks: [usize; 3]| ranks.map(|rank| sorted[rank]);
    Some(match case(instance)? {
        Case::AllAtOnce => Plan::simultaneous(instance),
        Case::A => strategy_a(instance, [sorted[0], sorted[1]]),
        Case::B => strategy_b(instance, ranks([0, 1, 2])),
        Case::E => strategy_e(instance, ranks([2, 0, 1])),
        Case::C => {
            let [one, other] =
                [[1, 0, 2], [2, 0, 1]].map(|order| strategy_c(instance, ranks(order)));
            if one.on_time() < other.on_time() { one } else { other }
        }
    })
}

fn strategy_a(instance: &Instance, order: [usize; 2]) -> Plan {
    let ([a, b], server, first) =
        (order.map(|peer| instance.peers[peer]), instance.server, instance.one_copy());
    let phases = vec![
        vec![from_server(0, server - b), from_server(1, b), between(0, 1, a), between(1, 0, b)],
        vec![from_server(1, server)],
    ];
    Plan::listed(order.into(), &[first, first * (2.0 - (a + b) / server)], phases)
}

fn strategy_b(instance: &Instance, order: [usize; 3]) -> Plan {
    let ([a, b, g], server, first) =
        (order.map(|peer| instance.peers[peer]), instance.server, instance.one_copy());
    let share = (server - g / 2.0) / (a + b);
    let together = vec![
        from_server(0, share * a),
        from_server(1, share * b),
        from_server(2, g / 2.0),
        between(0, 1, share * a),
        between(1, 0, share * b),
        between(2, 0, g / 2.0),
        between(2, 1, g / 2.0),
        between(0, 2, (1.0 - share) * a),
        between(1, 2, (1.0 - share) * b),
    ];
    let finishes = [first, first, first * (3.0 - (a + b + g) / server)];
    Plan::listed(order.into(), &finishes, vec![together, Vec::new(), vec![from_server(2, server)]])
}

fn strategy_c(instance: &Instance, order: [usize; 3]) -> Plan {
    let ([a, b, g], server, first) =
        (order.map(|peer| instance.peers[peer]), instance.server, instance.one_copy());
    let stock = g * (2.0 * server - a - b) / (2.0 * server + g);
    let second = first * (2.0 * server - a - b) / (server + g / 2.0);
    let third = (3.0 * instance.size - a * first - (b + g) * second) / server;
    let phases = vec![
        vec![
            from_server(0, server - b - stock),
            from_server(1, b),
            from_server(2, stock),
            between(0, 1, a),
            between(1, 0, b),
            between(2, 0, stock),
            between(2, 1, g - stock),
        ],
        vec![from_server(1, server), between(2, 1, g), between(1, 2, b)],
        vec![from_server(2, server)],
    ];
    Plan::listed(order.into(), &[first, second, third], phases)
}

fn strategy_e(instance: &Instance, order: [usize; 3]) -> Plan {
    let ([a, b, g], server, first) =
        (order.map(|peer| instance.peers[peer]), instance.server, instance.one_copy());
    let share = (server - a / 2.0) / (b + g);
    let last = first * (3.0 * server - a) / (server + b + g);
    let phases = vec![
        vec![
            from_server(0, a / 2.0),
            from_server(1, share * b),
            from_server(2, share * g),
            between(0, 1, a / 2.0),
            between(0, 2, a / 2.0),
            between(1, 0, share * b),
            between(2, 0, share * g),
            between(1, 2, (1.0 - share) * b),
            between(2, 1, (1.0 - share) * g),
        ],
        vec![
            between(1, 2, b),
            between(2, 1, g),
            from_server(1, server * g / (b + g)),
            from_server(2, server * b / (b + g)),
        ],
    ];
    Plan::listed(order.into(), &[first, last, last], phases)
}
