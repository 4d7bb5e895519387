//! The exact optimum, by one linear program for each finishing order. This is not in the paper.
//!
//! Data is classed by the set of peers that hold it, and sending some moves it to a larger set. Peers
//! that have finished hold everything, so a phase's sets are only of those still on. The programs
//! take the file's size, and the time of the server's first copy, as 1.

use microlp::{ComparisonOp, OptimizationDirection, Problem, Variable};

use super::plan::{Instance, Plan, Stream};

/// There are N! orders, and each program has about 2^N × N² variables.
pub const MOST_PEERS: usize = 6;

/// How much of one class a sender sends to one peer in one phase.
pub struct Sending {
    pub phase: usize,
    pub from: Option<usize>,
    pub to: usize,
    pub amount: Variable,
}

/// Adds variables and rules by which peer i has the whole file when phase i ends, and no one sends
/// what it lacks.
pub fn add_data_flow(problem: &mut Problem, count: usize) -> Vec<Sending> {
    let mut sendings = Vec::new();
    let mut left_over: Vec<Variable> = Vec::new();
    for phase in 0..count {
        // Bit b of a set stands for peer `phase + b`. Each row is its inflow less its outflow.
        let on = count - phase;
        let mut rows: Vec<Vec<(Variable, f64)>> = vec![Vec::new(); 1 << on];
        rows.iter_mut().zip(left_over.drain(..)).for_each(|(row, amount)| row.push((amount, 1.0)));
        for set in 0..1_usize << on {
            let holders = (0..on).filter(|bit| set >> bit & 1 == 1).map(|bit| Some(phase + bit));
            for from in holders.chain([None]) {
                for bit in (0..on).filter(|bit| set >> bit & 1 == 0) {
                    let amount = problem.add_var(0.0, (0.0, f64::INFINITY));
                    rows[set].push((amount, -1.0));
                    rows[set | 1 << bit].push((amount, 1.0));
                    sendings.push(Sending { phase, from, to: phase + bit, amount });
                }
            }
        }
        for (set, mut row) in rows.into_iter().enumerate() {
            if set & 1 == 1 {
                left_over.push(problem.add_var(0.0, (0.0, f64::INFINITY)));
                row.push((left_over[set / 2], -1.0));
            }
            problem.add_constraint(
                row,
                ComparisonOp::Eq,
                if (phase, set) == (0, 0) { -1.0 } else { 0.0 },
            );
        }
    }
    sendings
}

/// The best plan in which the peers finish in this order.
pub fn best_in_order(instance: &Instance, order: Vec<usize>) -> Result<Plan, String> {
    let (ordered, count) = (instance.in_order(&order), order.len());
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let sendings = add_data_flow(&mut problem, count);
    let senders = |phase| (phase..count).map(Some).chain([None]);
    let mut lengths = Vec::new();
    for phase in 0..count {
        let length = problem.add_var((count - phase) as f64, (0.0, f64::INFINITY));
        lengths.push(length);
        for from in senders(phase) {
            let uplink = from.map_or(1.0, |peer| ordered.peers[peer] / instance.server);
            let own = sendings.iter().filter(|it| (it.phase, it.from) == (phase, from));
            let row: Vec<_> = own.map(|it| (it.amount, 1.0)).chain([(length, -uplink)]).collect();
            problem.add_constraint(row, ComparisonOp::Le, 0.0);
        }
    }
    let solved = problem.solve().map_err(|error| format!("the linear program failed: {error}"))?;
    let solution = solved.into_solution().map_err(|_| "the linear program was cut short")?;

    /// A phase shorter than this is rounding.
    const LEAST: f64 = 1e-10;
    let lengths: Vec<_> = lengths
        .iter()
        .map(|&it| solution[it])
        .map(|it| if it > LEAST { it } else { 0.0 })
        .collect();
    let mut phases: Vec<Vec<Stream>> = vec![Vec::new(); count];
    for Sending { phase, from, to, amount } in sendings {
        if solution[amount] > LEAST && lengths[phase] > 0.0 {
            let rate = solution[amount] / lengths[phase] * instance.server;
            match phases[phase].iter_mut().find(|it| (it.from, it.to) == (from, to)) {
                Some(stream) => stream.rate += rate,
                None => phases[phase].push(Stream { from, to, rate }),
            }
        }
    }
    let finish = |phase| lengths[..=phase].iter().sum::<f64>() * instance.one_copy();
    Ok(Plan::listed(order, &(0..count).map(finish).collect::<Vec<_>>(), phases))
}

/// The best plan of all. Of equally good orders, the one that is most nearly ascending wins.
pub fn best(instance: &Instance) -> Result<Plan, String> {
    let mut peers: Vec<_> = (0..instance.peers.len()).collect();
    peers.sort_by(|&a, &b| instance.peers[a].total_cmp(&instance.peers[b]));
    let mut best: Option<Plan> = None;
    for order in orders(instance, &peers) {
        let plan = best_in_order(instance, order)?;
        if best.as_ref().is_none_or(|best| plan.on_time() < best.on_time() * (1.0 - 1e-9)) {
            best = Some(plan);
        }
    }
    Ok(best.expect("there is an order"))
}

/// Every order of these sorted peers, but only one of those that differ in peers with equal uplinks.
fn orders(instance: &Instance, peers: &[usize]) -> Vec<Vec<usize>> {
    if peers.is_empty() {
        return vec![Vec::new()];
    }
    let is_new =
        |&at: &usize| at == 0 || instance.peers[peers[at]] != instance.peers[peers[at - 1]];
    let starting_with = |at: usize| {
        let rests = orders(instance, &[&peers[..at], &peers[at + 1..]].concat());
        rests.into_iter().map(move |rest| [&peers[at..=at], &rest].concat())
    };
    (0..peers.len()).filter(is_new).flat_map(starting_with).collect()
}
