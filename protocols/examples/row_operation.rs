//! The speed of each kernel, as JSON in GB/s of row operations: alone on 1 KiB, beside `galois_2p8`,
//! and in decoding a generation.

use std::hint::black_box;

use galois_2p8::{Field, IrreducablePolynomial, PrimitivePolynomialField};
use peerwatt_core::Seed;
use peerwatt_protocols::coding::{Kernel, Subspace};

const LENGTH: usize = 1024;
const BLOCKS: usize = 128;

#[repr(align(64))]
struct Row([u8; LENGTH]);

/// The best of five tries, in CPU time, of rounds that each stand for so many row operations.
fn gigabytes_per_second(rounds: usize, operations: usize, mut round: impl FnMut(u8)) -> f64 {
    let mut attempt = || {
        let started = cpu_time::ProcessTime::now();
        (0..rounds).for_each(|number| round(number as u8 | 2));
        (rounds * operations * LENGTH) as f64 / started.elapsed().as_secs_f64() / 1e9
    };
    (0..5).map(|_| attempt()).fold(0.0, f64::max)
}

fn alone(rounds: usize, operation: impl Fn(&mut [u8], &[u8], u8)) -> f64 {
    let (mut target, source) = (Row([0; LENGTH]), Row(std::array::from_fn(|at| (at * 167) as u8)));
    gigabytes_per_second(rounds, 1, |factor| {
        operation(black_box(&mut target.0), black_box(&source.0), factor);
    })
}

/// Only the operations on the payload are counted, but those on the coefficients are timed too.
fn decoding(rounds: usize, kernel: Kernel) -> f64 {
    let mut random = Seed(1).stream("benchmark");
    let source = Subspace::whole(kernel, BLOCKS, LENGTH, |_, bytes| random.fill(bytes));
    let coded: Vec<_> = (0..BLOCKS).map(|_| source.recode(&mut random)).collect();
    gigabytes_per_second(rounds, BLOCKS * BLOCKS, |_| {
        let mut held = Subspace::empty(kernel, BLOCKS, LENGTH);
        assert!(coded.iter().all(|block| held.insert(block)), "the blocks are independent");
    })
}

fn main() {
    let field = PrimitivePolynomialField::new_might_panic(IrreducablePolynomial::Poly84320);
    let oracle =
        alone(200_000, |target, source, by| field.add_scaled_multiword(target, source, by));
    print!(r#"{{"galois_2p8": {oracle:.2}"#);
    for kernel in Kernel::available() {
        let rounds = if kernel.name() == "portable" { 200_000 } else { 4_000_000 };
        let single = alone(rounds, |target, source, by| kernel.add_multiple(target, source, by));
        let whole = decoding(rounds / (BLOCKS * BLOCKS), kernel);
        print!(r#", "{}": [{single:.2}, {whole:.2}]"#, kernel.name());
    }
    println!("}}");
}
