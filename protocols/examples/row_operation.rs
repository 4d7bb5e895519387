//! The speed of each kernel's row operation on 1 KiB, beside that of `galois_2p8`, as JSON in GB/s.

use std::hint::black_box;

use galois_2p8::{Field, IrreducablePolynomial, PrimitivePolynomialField};
use peerwatt_protocols::coding::Kernel;

const LENGTH: usize = 1024;

#[repr(align(64))]
struct Row([u8; LENGTH]);

/// The best of five tries, in CPU time.
fn gigabytes_per_second(rounds: u32, operation: impl Fn(&mut [u8], &[u8], u8)) -> f64 {
    let (mut target, source) =
        (Row([0; LENGTH]), Row(std::array::from_fn(|index| (index * 167) as u8)));
    let mut attempt = || {
        let started = cpu_time::ProcessTime::now();
        for round in 0..rounds {
            operation(black_box(&mut target.0), black_box(&source.0), round as u8 | 2);
        }
        f64::from(rounds) * LENGTH as f64 / started.elapsed().as_secs_f64() / 1e9
    };
    (0..5).map(|_| attempt()).fold(0.0, f64::max)
}

fn main() {
    let field = PrimitivePolynomialField::new_might_panic(IrreducablePolynomial::Poly84320);
    let oracle = gigabytes_per_second(200_000, |target, source, factor| {
        field.add_scaled_multiword(target, source, factor)
    });
    print!(r#"{{"galois_2p8": {oracle:.2}"#);
    for kernel in Kernel::available() {
        let rounds = if kernel.name() == "portable" { 200_000 } else { 4_000_000 };
        let speed = gigabytes_per_second(rounds, |target, source, factor| {
            kernel.add_multiple(target, source, factor)
        });
        print!(r#", "{}": {speed:.2}"#, kernel.name());
    }
    println!("}}");
}
