//! The tables of GF(2^8) with the polynomial 0x11D, in the forms that the row kernels need.

use std::array::from_fn;
use std::sync::LazyLock;

use galois_2p8::{Field, IrreducablePolynomial, PrimitivePolynomialField};

/// Multiplication by one element.
pub(super) struct Multiplier {
    /// Its product with every element.
    pub(super) products: [u8; 256],
    /// Its products with 0x00, 0x10, … 0xF0. Those with 0x00 to 0x0F begin `products`.
    pub(super) high_nibbles: [u8; 16],
    /// The same map as an 8 × 8 bit matrix, laid out for x86's GF2P8AFFINEQB.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub(super) matrix: u64,
    /// The element's own inverse, and 0 for 0.
    pub(super) inverse: u8,
}

pub(super) static MULTIPLIERS: LazyLock<[Multiplier; 256]> = LazyLock::new(|| {
    let field = PrimitivePolynomialField::new_might_panic(IrreducablePolynomial::Poly84320);
    from_fn(|element| {
        let element = element as u8;
        let products: [u8; 256] = from_fn(|other| field.mult(element, other as u8));
        // Byte 7 - i says which bits of the input make up bit i of the product.
        let row = |bit: usize| (0..8).map(|input| (products[1 << input] >> bit & 1) << input).sum();
        Multiplier {
            products,
            high_nibbles: from_fn(|nibble| products[nibble << 4]),
            matrix: u64::from_be_bytes(from_fn(row)),
            inverse: if element == 0 { 0 } else { field.div(1, element) },
        }
    })
});
