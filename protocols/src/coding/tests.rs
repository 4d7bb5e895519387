use galois_2p8::{Field, IrreducablePolynomial, PrimitivePolynomialField};
use peerwatt_core::Seed;
use peerwatt_core::testing::seeded_cases;
use proptest::prelude::*;

use super::field::MULTIPLIERS;
use super::*;

fn oracle() -> PrimitivePolynomialField {
    PrimitivePolynomialField::new_might_panic(IrreducablePolynomial::Poly84320)
}

fn fastest() -> Kernel {
    Kernel::available().pop().unwrap()
}

#[test]
fn the_field_gives_the_reference_values() {
    assert_eq!([MULTIPLIERS[0x02].products[0x80], MULTIPLIERS[0x53].products[0xCA]], [0x1D, 0x8F]);
    assert_eq!(MULTIPLIERS[0x53].inverse, 0x8C);
}

#[test]
fn every_kernel_matches_the_oracle_at_all_factors_lengths_and_alignments() {
    let field = oracle();
    // Every element is among the source's bytes, and the bytes around the target must not change.
    let source: Vec<u8> = (0..400_u32).map(|index| (index * 167 + 13) as u8).collect();
    let before: Vec<u8> = source.iter().rev().copied().collect();
    let check = |kernel: Kernel, factor: u8, length: usize, [to, from]: [usize; 2]| {
        let (mut target, mut expected) = (before.clone(), before.clone());
        kernel.add_multiple(&mut target[to..][..length], &source[from..][..length], factor);
        (0..length)
            .for_each(|index| expected[to + index] ^= field.mult(factor, source[from + index]));
        assert_eq!(
            target,
            expected,
            "{}: factor {factor}, length {length} at {to} and {from}",
            kernel.name()
        );
    };
    for kernel in Kernel::available() {
        for factor in 0..=255 {
            check(kernel, factor, 319, [0, 0]);
        }
        for length in 0..=200 {
            for offset in 0..64 {
                check(
                    kernel,
                    (length * 64 + offset + length) as u8,
                    length,
                    [offset, (offset * 5 + length) % 64],
                );
            }
        }
    }
}

#[test]
fn every_kernel_adds_any_number_of_rows_as_the_oracle_does() {
    let (field, mut random) = (oracle(), Seed(3).stream("test"));
    for kernel in Kernel::available() {
        for (count, length) in (0..10).flat_map(|count| (1..140).map(move |it| (count, it))) {
            let (mut rows, mut factors) = (vec![0; count * length], vec![0; count]);
            let mut target = vec![0; length + 2];
            [&mut rows, &mut factors, &mut target].into_iter().for_each(|it| random.fill(it));
            let mut expected = target.clone();
            for (place, &byte) in rows.iter().enumerate() {
                expected[1 + place % length] ^= field.mult(factors[place / length], byte);
            }
            kernel.add_combination(&mut target[1..=length], rows.chunks(length), &factors);
            assert_eq!(target, expected, "{}: {count} rows of {length}", kernel.name());
        }
    }
}

/// GF2P8AFFINEQB by its definition, so that its matrices are tested on CPUs that lack it.
#[cfg(target_arch = "x86_64")]
#[test]
fn each_bit_matrix_multiplies_by_its_element() {
    for multiplier in MULTIPLIERS.iter() {
        let rows = multiplier.matrix.to_le_bytes();
        let affine = |byte: u8| {
            (0..8).map(|bit| ((rows[7 - bit] & byte).count_ones() as u8 & 1) << bit).sum::<u8>()
        };
        assert!((0..=255).map(affine).eq(multiplier.products));
    }
}

#[test]
fn the_worked_example_encodes_and_decodes() {
    let file = [[0x10, 0x20], [0x03, 0x04], [0xFF, 0x01]];
    let source =
        Subspace::whole(fastest(), 3, 2, |block, bytes| bytes.copy_from_slice(&file[block]));
    let mut held = Subspace::empty(fastest(), 3, 2);
    for (vector, payload, rank) in [
        ([1, 2, 3], [0x0A, 0x2B], 1),
        ([4, 5, 6], [0x77, 0x92], 2),
        ([5, 7, 5], [0x7D, 0xB9], 2),
        ([7, 1, 9], [0x27, 0xED], 3),
    ] {
        let coded = source.combine(&vector);
        assert_eq!(coded, [&vector[..], &payload].concat());
        held.insert(&coded);
        assert_eq!(held.rank(), rank);
    }
    assert_eq!(held.decoded().filter(|&(block, bytes)| bytes == file[block]).count(), 3);
}

/// Uniform vectors over GF(2) and GF(16) are those of GF(256) with entries from a subfield.
#[test]
fn dependent_blocks_come_as_often_as_theory_says() {
    let field = oracle();
    let mut random = Seed(1).stream("test");
    for (order, trials, full_at_once, extra_blocks) in [
        (2_u32, 10_000, 0.288788, 1.606695),
        (16, 20_000, 0.933595, 0.070849),
        (256, 60_000, 0.996078, 0.003937),
    ] {
        let in_subfield = |&element: &u8| {
            (0..order.ilog2()).fold(element, |power, _| field.mult(power, power)) == element
        };
        let subfield: Vec<u8> = (0..=255).filter(in_subfield).collect();
        let blocks = if order == 2 { 16 } else { 4 };
        let (mut lucky, mut extra) = (0, 0);
        for _ in 0..trials {
            let (mut held, mut wasted) = (Subspace::empty(fastest(), blocks, 0), 0);
            while held.missing() > 0 {
                let vector: Vec<u8> =
                    (0..blocks).map(|_| *random.choose(&subfield).unwrap()).collect();
                wasted += u32::from(!held.insert(&vector));
            }
            lucky += u32::from(wasted == 0);
            extra += wasted;
        }
        // Four standard errors: either count's variance is under twice the mean of the extra blocks.
        let allowed = 4.0 * (2.0 * extra_blocks / f64::from(trials)).sqrt();
        assert!(
            (f64::from(lucky) / f64::from(trials) - full_at_once).abs() < allowed,
            "{order}: {lucky}"
        );
        assert!(
            (f64::from(extra) / f64::from(trials) - extra_blocks).abs() < allowed,
            "{order}: {extra}"
        );
    }
}

#[test]
fn servers_whose_spaces_lie_inside_another_add_nothing_to_it() {
    let mut random = Seed(2).stream("test");
    let mut fed = |from: &[&Subspace], blocks: usize| {
        let mut held = Subspace::empty(fastest(), 60, 0);
        from.iter().for_each(|server| {
            (0..blocks).for_each(|_| _ = held.insert(&server.recode(&mut random)))
        });
        held
    };
    let c = fed(&[&Subspace::whole(fastest(), 60, 0, |_, _| ())], 30);
    let (b, d) = (fed(&[&c], 20), fed(&[&c], 20));
    assert_eq!(fed(&[&b, &c, &d], 30).rank(), 30);
}

/// Gaussian elimination as in a textbook.
fn plain_rank(mut rows: Vec<Vec<u8>>) -> usize {
    let (field, mut rank) = (oracle(), 0);
    while let Some(row) = rows.pop() {
        let Some(pivot) = row.iter().position(|&entry| entry != 0) else { continue };
        rank += 1;
        for other in &mut rows {
            let factor = field.div(other[pivot], row[pivot]);
            other.iter_mut().zip(&row).for_each(|(entry, &own)| *entry ^= field.mult(factor, own));
        }
    }
    rank
}

proptest! {
    #![proptest_config(seeded_cases!(100))]

    /// The combination has each factor at its row's pivot, which fixes it among the span's vectors.
    #[test]
    fn a_combination_is_that_of_the_reduced_rows(seed: u64, blocks in 1..150_usize, rank in 1..40_usize) {
        let (mut random, rank) = (Seed(seed).stream("test"), rank.min(blocks));
        let (mut held, mut vectors) = (Subspace::empty(fastest(), blocks, 0), Vec::new());
        for pivot in 0..rank {
            let mut vector = vec![0; blocks];
            random.fill(&mut vector[pivot..]);
            vector[pivot] |= 1;
            held.insert(&vector);
            vectors.push(vector);
        }
        let mut factors = vec![0; rank];
        random.fill(&mut factors);
        vectors.push(held.combine(&factors));
        prop_assert_eq!(&vectors[rank][..rank], &factors[..]);
        prop_assert_eq!(plain_rank(vectors), rank);
    }

    /// Sparse vectors put the pivots out of order, and recoding passes the blocks through a relay.
    #[test]
    fn rank_is_that_of_plain_elimination_and_recoded_blocks_decode(seed: u64, blocks in 1..80_usize, sparsity in 1..30_u64) {
        let mut random = Seed(seed).stream("test");
        let content = |block: usize| [block as u8, !block as u8, 7];
        let source = Subspace::whole(fastest(), blocks, 3, |block, bytes| bytes.copy_from_slice(&content(block)));
        let (mut relay, mut client) = (Subspace::empty(fastest(), blocks, 3), Subspace::empty(fastest(), blocks, 3));
        let mut vectors = Vec::new();
        while client.missing() > 0 {
            let vector: Vec<u8> = (0..blocks).map(|_| if random.below(sparsity) == 0 { random.bits() as u8 } else { 0 }).collect();
            relay.insert(&source.combine(&vector));
            vectors.push(vector);
            if vectors.len() == blocks {
                prop_assert_eq!(relay.rank(), plain_rank(vectors.clone()));
            }
            if relay.rank() > 0 {
                client.insert(&relay.recode(&mut random));
            }
            prop_assert!(client.rank() <= relay.rank());
        }
        prop_assert_eq!(client.decoded().filter(|&(block, bytes)| bytes == content(block)).count(), blocks);
    }
}
