//! The row operation `target ^= factor × source`, on which nearly all of coding's time goes.
//!
//! The shuffle kernels follow Plank, Greenan and Miller, "Screaming Fast Galois Field Arithmetic
//! Using Intel SIMD Instructions". Every kernel gives the same bytes. This is the only module of
//! Peerwatt that has `unsafe` code.

#![expect(unsafe_code, reason = "vector instructions that are chosen at run time")]

use std::sync::LazyLock;

use super::field::{MULTIPLIERS, Multiplier};

/// The variable that names a kernel to use in place of the fastest.
const CHOICE: &str = "PEERWATT_KERNEL";

/// One implementation of the row operation. A value exists only if this CPU can run it.
#[derive(Clone, Copy)]
pub struct Kernel {
    name: &'static str,
    /// It needs rows of equal length, and the CPU features that [`Kernel::available`] checked.
    operation: unsafe fn(&mut [u8], &[u8], &Multiplier),
    multipliers: &'static [Multiplier; 256],
}

impl Kernel {
    /// The kernels that this CPU can run, the fastest last.
    pub fn available() -> Vec<Self> {
        let kernel = |name, operation| Self { name, operation, multipliers: &MULTIPLIERS };
        let mut kernels =
            vec![kernel("portable", portable as unsafe fn(&mut [u8], &[u8], &Multiplier))];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") {
                kernels.push(kernel("avx2", x86::avx2));
            }
            if has!("gfni") && has!("avx512f") && has!("avx512bw") {
                kernels.push(kernel("gfni", x86::gfni));
            }
        }
        #[cfg(target_arch = "aarch64")]
        if std::arch::is_aarch64_feature_detected!("neon") {
            kernels.push(kernel("neon", arm::neon));
        }
        kernels
    }

    /// The kernel that `PEERWATT_KERNEL` names, or else the fastest.
    pub fn chosen() -> Result<Self, &'static str> {
        static CHOSEN: LazyLock<Result<Kernel, String>> = LazyLock::new(|| {
            let mut kernels = Kernel::available();
            kernels.retain(Kernel::agrees_with_tables);
            let wanted = std::env::var_os(CHOICE).filter(|name| !name.is_empty());
            let Some(wanted) = wanted else { return Ok(kernels[kernels.len() - 1]) };
            kernels
                .iter()
                .copied()
                .find(|kernel| wanted.eq_ignore_ascii_case(kernel.name))
                .ok_or_else(|| {
                    let names: Vec<_> = kernels.iter().map(|kernel| kernel.name).collect();
                    format!(
                        "{CHOICE} is `{}`, but this CPU has only {}",
                        wanted.display(),
                        names.join(", ")
                    )
                })
        });
        CHOSEN.as_ref().copied().map_err(String::as_str)
    }

    /// No one machine can test every kernel, so each is tried on this one before a run relies on it.
    fn agrees_with_tables(&self) -> bool {
        let source: [u8; 101] = std::array::from_fn(|index| (index * 167) as u8);
        (0..=255).zip(self.multipliers).all(|(factor, multiplier)| {
            let (mut target, mut expected) = ([0x5A; 101], [0x5A; 101]);
            self.add_multiple(&mut target, &source, factor);
            portable(&mut expected, &source, multiplier);
            target == expected
        })
    }

    /// What `PEERWATT_KERNEL` knows it by.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Adds `factor` times `source` to `target`, which is as long.
    #[inline]
    pub fn add_multiple(&self, target: &mut [u8], source: &[u8], factor: u8) {
        assert_eq!(target.len(), source.len(), "rows must be equally long");
        // SAFETY: the lengths are equal, and `available` made this kernel for this CPU.
        unsafe { (self.operation)(target, source, &self.multipliers[usize::from(factor)]) }
    }
}

fn portable(target: &mut [u8], source: &[u8], by: &Multiplier) {
    target
        .iter_mut()
        .zip(source)
        .for_each(|(target, &source)| *target ^= by.products[usize::from(source)]);
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Multiplier, portable};

    #[target_feature(enable = "avx2")]
    pub(super) fn avx2(target: &mut [u8], source: &[u8], by: &Multiplier) {
        // SAFETY: both tables have at least 16 bytes.
        let (low, high) = unsafe {
            (
                _mm_loadu_si128(by.products.as_ptr().cast()),
                _mm_loadu_si128(by.high_nibbles.as_ptr().cast()),
            )
        };
        let (low, high) = (_mm256_broadcastsi128_si256(low), _mm256_broadcastsi128_si256(high));
        let nibble = _mm256_set1_epi8(0x0F);
        let ((targets, target_rest), (sources, source_rest)) =
            (target.as_chunks_mut::<32>(), source.as_chunks::<32>());
        for (target, source) in targets.iter_mut().zip(sources) {
            // SAFETY: each chunk has 32 bytes, and these accesses need no alignment.
            unsafe {
                let bytes = _mm256_loadu_si256(source.as_ptr().cast());
                let product = _mm256_xor_si256(
                    _mm256_shuffle_epi8(low, _mm256_and_si256(bytes, nibble)),
                    _mm256_shuffle_epi8(
                        high,
                        _mm256_and_si256(_mm256_srli_epi64::<4>(bytes), nibble),
                    ),
                );
                let sum = _mm256_xor_si256(product, _mm256_loadu_si256(target.as_ptr().cast()));
                _mm256_storeu_si256(target.as_mut_ptr().cast(), sum);
            }
        }
        portable(target_rest, source_rest, by);
    }

    #[target_feature(enable = "gfni,avx512f,avx512bw")]
    pub(super) fn gfni(target: &mut [u8], source: &[u8], by: &Multiplier) {
        let matrix = _mm512_set1_epi64(by.matrix as i64);
        let sum = |target, source| {
            _mm512_xor_si512(target, _mm512_gf2p8affine_epi64_epi8::<0>(source, matrix))
        };
        let ((targets, target_rest), (sources, source_rest)) =
            (target.as_chunks_mut::<64>(), source.as_chunks::<64>());
        for (target, source) in targets.iter_mut().zip(sources) {
            let (target, source) = (target.as_mut_ptr().cast::<__m512i>(), source.as_ptr().cast());
            // SAFETY: each chunk has 64 bytes, and these accesses need no alignment.
            unsafe {
                _mm512_storeu_si512(
                    target,
                    sum(_mm512_loadu_si512(target), _mm512_loadu_si512(source)),
                )
            };
        }
        let rest = target_rest.len().min(source_rest.len());
        if rest > 0 {
            let (mask, target, source) = (
                (1 << rest) - 1,
                target_rest.as_mut_ptr().cast::<i8>(),
                source_rest.as_ptr().cast(),
            );
            // SAFETY: the mask lets through only the bytes that both rows have.
            unsafe {
                let bytes = sum(
                    _mm512_maskz_loadu_epi8(mask, target),
                    _mm512_maskz_loadu_epi8(mask, source),
                );
                _mm512_mask_storeu_epi8(target, mask, bytes);
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;

    use super::{Multiplier, portable};

    #[target_feature(enable = "neon")]
    pub(super) fn neon(target: &mut [u8], source: &[u8], by: &Multiplier) {
        // SAFETY: both tables have at least 16 bytes.
        let (low, high) =
            unsafe { (vld1q_u8(by.products.as_ptr()), vld1q_u8(by.high_nibbles.as_ptr())) };
        let ((targets, target_rest), (sources, source_rest)) =
            (target.as_chunks_mut::<16>(), source.as_chunks::<16>());
        for (target, source) in targets.iter_mut().zip(sources) {
            // SAFETY: each chunk has 16 bytes, and these accesses need no alignment.
            unsafe {
                let bytes = vld1q_u8(source.as_ptr());
                let product = veorq_u8(
                    vqtbl1q_u8(low, vandq_u8(bytes, vdupq_n_u8(0x0F))),
                    vqtbl1q_u8(high, vshrq_n_u8::<4>(bytes)),
                );
                vst1q_u8(target.as_mut_ptr(), veorq_u8(product, vld1q_u8(target.as_ptr())));
            }
        }
        portable(target_rest, source_rest, by);
    }
}
