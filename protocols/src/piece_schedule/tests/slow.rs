//! The algorithms in their plainest form, which the fast ones must equal transfer for transfer.

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::*;

pub fn plan_cycle(instance: &Instance, algorithm: Algorithm) -> Vec<Transfer> {
    let row = |row: &Row| (0..row.held.total()).map(|piece| row.held.contains(piece)).collect();
    let matrix = Matrix(instance.rows().iter().map(row).collect());
    match algorithm {
        RarestFirst | MostDemanding => greedy(instance.rows(), &matrix, algorithm),
        _ => edmonds_karp(instance.rows(), &matrix, algorithm),
    }
}

#[derive(Clone)]
struct Matrix(Vec<Vec<bool>>);

impl Matrix {
    fn row_zeros(&self, peer: usize) -> usize {
        self.0[peer].iter().filter(|&&cell| !cell).count()
    }

    fn column_zeros(&self, piece: usize) -> usize {
        self.0.iter().filter(|row| !row[piece]).count()
    }

    fn held(&self, peer: usize) -> impl Iterator<Item = usize> {
        (0..self.0[peer].len()).filter(move |&piece| self.0[peer][piece])
    }
}

fn greedy(rows: &[Row], matrix: &Matrix, algorithm: Algorithm) -> Vec<Transfer> {
    let mut receivers: Vec<_> = (0..rows.len()).collect();
    if algorithm == MostDemanding {
        receivers.sort_by_key(|&peer| Reverse(matrix.row_zeros(peer)));
    }
    let mut cycle: Vec<Transfer> = Vec::new();
    for from in 0..rows.len() {
        let mut pieces: Vec<_> = matrix.held(from).collect();
        pieces.sort_by_key(|&piece| Reverse(matrix.column_zeros(piece)));
        for piece in pieces {
            for &to in &receivers {
                let incoming = || cycle.iter().filter(|it| it.to == to);
                if !matrix.0[to][piece]
                    && incoming().all(|it| it.piece as usize != piece)
                    && incoming().count() < rows[to].receive as usize
                    && cycle.iter().filter(|it| it.from == from).count() < rows[from].send as usize
                {
                    cycle.push(Transfer { from, to, piece: piece as u32 });
                }
            }
        }
    }
    cycle
}

/// The vertices are the source, the senders, the wants, the receivers and the sink, in that order.
fn edmonds_karp(rows: &[Row], matrix: &Matrix, algorithm: Algorithm) -> Vec<Transfer> {
    let (peers, pieces) = (rows.len(), matrix.0[0].len());
    let cells = (0..peers).flat_map(|peer| (0..pieces).map(move |piece| (peer, piece)));
    let wants: Vec<_> = cells.filter(|&(peer, piece)| !matrix.0[peer][piece]).collect();
    let (first_want, first_receiver) = (1 + peers, 1 + peers + wants.len());
    let sink = first_receiver + peers;
    let mut residual = vec![vec![0; sink + 1]; sink + 1];
    for (peer, row) in rows.iter().enumerate() {
        residual[0][1 + peer] = row.send;
        residual[first_receiver + peer][sink] = row.receive;
        for (want, &(to, piece)) in (first_want..).zip(&wants) {
            residual[1 + peer][want] = matrix.0[peer][piece].into();
            residual[want][first_receiver + to] = 1;
        }
    }
    loop {
        let mut cycle = Vec::new();
        for from in 0..peers {
            let met = (first_want..).zip(&wants).filter(|&(want, _)| residual[want][1 + from] > 0);
            cycle.extend(met.map(|(_, &(to, piece))| Transfer { from, to, piece: piece as u32 }));
        }
        let mut counted = matrix.clone();
        if algorithm == DynamicMaxFlow {
            cycle.iter().for_each(|it| counted.0[it.to][it.piece as usize] = true);
        }
        let mut order: Vec<_> = (0..=sink).collect();
        if algorithm != MaxFlow {
            order[1..first_want].sort_by_cached_key(|&sender| {
                Reverse(matrix.held(sender - 1).map(|it| counted.column_zeros(it)).sum::<usize>())
            });
            order[first_want..first_receiver].sort_by_cached_key(|&want| {
                let (peer, piece) = wants[want - first_want];
                Reverse(counted.row_zeros(peer) + counted.column_zeros(piece))
            });
        }

        let mut parents = vec![None; sink + 1];
        let mut queue = VecDeque::from([0]);
        while let Some(vertex) = queue.pop_front().filter(|_| parents[sink].is_none()) {
            for &next in &order[1..] {
                if residual[vertex][next] > 0 && parents[next].is_none() {
                    parents[next] = Some(vertex);
                    queue.push_back(next);
                }
            }
        }
        if parents[sink].is_none() {
            return cycle;
        }
        let mut vertex = sink;
        while let Some(parent) = parents[vertex] {
            residual[parent][vertex] -= 1;
            residual[vertex][parent] += 1;
            vertex = parent;
        }
    }
}
