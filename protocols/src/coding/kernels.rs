//! The row operation `target ^= factor × source`, on which nearly all of coding's time goes. It
//! takes several sources in one pass, so that the target is read and written once for them all.
//!
//! The shuffle kernels follow Plank, Greenan and Miller, "Screaming Fast Galois Field Arithmetic
//! Using Intel SIMD Instructions". Every kernel gives the same bytes. This is the only module of
//! Peerwatt that has `unsafe` code.

#![expect(unsafe_code, reason = "vector instructions that are chosen at run time")]

use std::array::from_fn;
use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use super::field::{MULTIPLIERS, Multiplier};

/// The variable that names a kernel to use in place of the fastest.
const CHOICE: &str = "PEERWATT_KERNEL";

/// The sources of one pass. The tables of more would not fit AVX2's registers.
const FUSED: usize = 4;

/// It needs rows of equal length, and the CPU features that [`Kernel::available`] checked.
type Operation<const N: usize> = unsafe fn(&mut [u8], [&[u8]; N], [&Multiplier; N]);

/// One implementation of the row operation. A value exists only if this CPU can run it.
#[derive(Clone, Copy)]
pub struct Kernel {
    name: &'static str,
    single: Operation<1>,
    fused: Operation<FUSED>,
    multipliers: &'static [Multiplier; 256],
}

impl Kernel {
    /// The kernels that this CPU can run, the fastest last.
    pub fn available() -> Vec<Self> {
        let kernel = |name, single: Operation<1>, fused: Operation<FUSED>| Self {
            name,
            single,
            fused,
            multipliers: &MULTIPLIERS,
        };
        let mut kernels = vec![kernel("portable", portable, portable)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") {
                kernels.push(kernel("avx2", x86::avx2, x86::avx2));
            }
            if has!("gfni") && has!("avx512f") && has!("avx512bw") {
                kernels.push(kernel("gfni", x86::gfni, x86::gfni));
            }
        }
        #[cfg(target_arch = "aarch64")]
        if std::arch::is_aarch64_feature_detected!("neon") {
            kernels.push(kernel("neon", arm::neon, arm::neon));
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
        const LENGTH: usize = 101;
        let rows: [u8; (FUSED + 1) * LENGTH] = from_fn(|index| (index * 167) as u8);
        (0..=255_u8).all(|first| {
            let factors: [u8; FUSED + 1] = from_fn(|row| first.wrapping_add(row as u8));
            let (mut target, mut expected) = ([0x5A; LENGTH], [0x5A; LENGTH]);
            self.add_combination(&mut target, rows.chunks(LENGTH), &factors);
            for (row, factor) in rows.chunks(LENGTH).zip(factors) {
                portable(&mut expected, [row], [&self.multipliers[usize::from(factor)]]);
            }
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
        unsafe { (self.single)(target, [source], [&self.multipliers[usize::from(factor)]]) }
    }

    /// Adds to `target` a row for each of `factors`, times that factor. The rows are as long as it.
    #[inline]
    pub fn add_combination<'a>(
        &self,
        target: &mut [u8],
        mut rows: impl Iterator<Item = &'a [u8]>,
        factors: &[u8],
    ) {
        let length = target.len();
        let mut next_row = || {
            rows.next()
                .filter(|it| it.len() == length)
                .expect("each factor has a row as long as the target")
        };
        let (groups, rest) = factors.as_chunks::<FUSED>();
        for group in groups {
            let by = group.map(|factor| &self.multipliers[usize::from(factor)]);
            // SAFETY: as above.
            unsafe { (self.fused)(target, from_fn(|_| next_row()), by) }
        }
        rest.iter().for_each(|&factor| self.add_multiple(target, next_row(), factor));
    }
}

/// Rows that begin on cache lines, which the widest loads then never straddle.
#[derive(Default)]
pub(super) struct Lines(Vec<Line>);

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([u8; Lines::SIZE]);

impl Lines {
    pub(super) const SIZE: usize = 64;

    /// Adds zeros until it has at least so many bytes.
    pub(super) fn grow_to(&mut self, bytes: usize) {
        self.0.resize(bytes.div_ceil(Self::SIZE), Line([0; Self::SIZE]));
    }
}

impl Deref for Lines {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: a line is its bytes, with no padding.
        unsafe { self.0.align_to().1 }
    }
}

impl DerefMut for Lines {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above, and any bytes make a line.
        unsafe { self.0.align_to_mut().1 }
    }
}

fn portable<const N: usize>(target: &mut [u8], sources: [&[u8]; N], by: [&Multiplier; N]) {
    for (source, by) in sources.into_iter().zip(by) {
        for (target, &source) in target.iter_mut().zip(source) {
            *target ^= by.products[usize::from(source)];
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Multiplier, portable};

    #[target_feature(enable = "avx2")]
    pub(super) unsafe fn avx2<const N: usize>(
        target: &mut [u8],
        sources: [&[u8]; N],
        by: [&Multiplier; N],
    ) {
        let (mut low, mut high) = ([_mm256_setzero_si256(); N], [_mm256_setzero_si256(); N]);
        let (nibble, whole) = (_mm256_set1_epi8(0x0F), target.len() / 32 * 32);
        // SAFETY: both tables have at least 16 bytes, every row has `whole`, and these accesses need no
        // alignment.
        unsafe {
            for row in 0..N {
                low[row] =
                    _mm256_broadcastsi128_si256(_mm_loadu_si128(by[row].products.as_ptr().cast()));
                high[row] = _mm256_broadcastsi128_si256(_mm_loadu_si128(
                    by[row].high_nibbles.as_ptr().cast(),
                ));
            }
            for at in (0..whole).step_by(32) {
                let target = target.as_mut_ptr().add(at).cast();
                let mut sum = _mm256_loadu_si256(target);
                for row in 0..N {
                    let bytes = _mm256_loadu_si256(sources[row].as_ptr().add(at).cast());
                    let upper = _mm256_and_si256(_mm256_srli_epi64::<4>(bytes), nibble);
                    let product = _mm256_xor_si256(
                        _mm256_shuffle_epi8(low[row], _mm256_and_si256(bytes, nibble)),
                        _mm256_shuffle_epi8(high[row], upper),
                    );
                    sum = _mm256_xor_si256(sum, product);
                }
                _mm256_storeu_si256(target, sum);
            }
        }
        if whole < target.len() {
            portable(&mut target[whole..], sources.map(|source| &source[whole..]), by);
        }
    }

    #[target_feature(enable = "gfni,avx512f,avx512bw")]
    pub(super) unsafe fn gfni<const N: usize>(
        target: &mut [u8],
        sources: [&[u8]; N],
        by: [&Multiplier; N],
    ) {
        let mut matrices = [_mm512_setzero_si512(); N];
        (0..N).for_each(|row| matrices[row] = _mm512_set1_epi64(by[row].matrix as i64));
        let (whole, rest) = (target.len() / 64 * 64, target.len() % 64);
        // SAFETY: the mask lets through only bytes that every row has, and these accesses need no
        // alignment.
        let mut step = |at: usize, mask: u64| unsafe {
            let target = target.as_mut_ptr().add(at).cast();
            let mut sum = _mm512_maskz_loadu_epi8(mask, target);
            for row in 0..N {
                let bytes = _mm512_maskz_loadu_epi8(mask, sources[row].as_ptr().add(at).cast());
                sum =
                    _mm512_xor_si512(sum, _mm512_gf2p8affine_epi64_epi8::<0>(bytes, matrices[row]));
            }
            _mm512_mask_storeu_epi8(target, mask, sum);
        };
        (0..whole).step_by(64).for_each(|at| step(at, u64::MAX));
        if rest > 0 {
            step(whole, (1 << rest) - 1);
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;

    use super::{Multiplier, portable};

    #[target_feature(enable = "neon")]
    pub(super) fn neon<const N: usize>(
        target: &mut [u8],
        sources: [&[u8]; N],
        by: [&Multiplier; N],
    ) {
        sources.into_iter().zip(by).for_each(|(source, by)| add_multiple(target, source, by));
    }

    #[target_feature(enable = "neon")]
    fn add_multiple(target: &mut [u8], source: &[u8], by: &Multiplier) {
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
        portable(target_rest, [source_rest], [by]);
    }
}
