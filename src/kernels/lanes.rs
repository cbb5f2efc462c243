//! One SIMD interface for the four scalars.

use std::ops::Neg;

use bytemuck::{Pod, cast};
use num_complex::{Complex32, Complex64};
use pulp::{MemMask, Simd};

use super::Update;

/// A scalar that fills the lanes of a vector register.
#[doc(hidden)]
pub trait Lanes: Pod + Neg<Output = Self> {
    type Vector<S: Simd>: Pod;
    type Mask<S: Simd>: Copy;
    /// The real numbers in one.
    const PARTS: usize;

    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    /// `a b + c`
    fn fma<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;
    fn plus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn minus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// `c` plus `b` times a real number: the real `part` 0 of `a`, or its imaginary part 1.
    fn fma_part<S: Simd>(
        simd: S,
        a: Self,
        part: usize,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S>;
    /// The sum that [`add_by_parts`](Self::add_by_parts) stands for, with its factors `conjugated` or not.
    fn join_parts<S: Simd>(simd: S, sums: [Self::Vector<S>; 2], conjugated: bool) -> Self::Vector<S>;
    /// Selects the lanes from `start` to before `end`.
    fn mask_between<S: Simd>(simd: S, start: usize, end: usize) -> Self::Mask<S>;
    /// # Safety
    /// The selected lanes at `from` are readable.
    unsafe fn load_masked<S: Simd>(simd: S, mask: Self::Mask<S>, from: *const Self) -> Self::Vector<S>;
    /// # Safety
    /// The selected lanes at `to` are writable.
    unsafe fn store_masked<S: Simd>(simd: S, mask: Self::Mask<S>, to: *mut Self, value: Self::Vector<S>);

    /// Adds `factor` times each of `vectors` to its sum. The products with the real and the imaginary part of a
    /// factor are summed apart, which takes no shuffles and lets neither wait for the other.
    #[inline(always)]
    // Indices, not iterators: the sums stay in registers only if these loops unroll.
    #[allow(clippy::needless_range_loop)]
    fn add_by_parts<S: Simd, const VECTORS: usize>(
        simd: S,
        sums: &mut [[Self::Vector<S>; 2]; VECTORS],
        factor: Self,
        vectors: [Self::Vector<S>; VECTORS],
    ) {
        for part in 0..Self::PARTS {
            for v in 0..VECTORS {
                sums[v][part] = Self::fma_part(simd, factor, part, vectors[v], sums[v][part]);
            }
        }
    }

    /// Selects the first `len` lanes.
    #[inline(always)]
    fn mask<S: Simd>(simd: S, len: usize) -> Self::Mask<S> {
        Self::mask_between(simd, 0, len)
    }

    #[inline(always)]
    fn lanes<S: Simd>() -> usize {
        size_of::<Self::Vector<S>>() / size_of::<Self>()
    }

    /// # Safety
    /// The lanes that `mask` selects at `from`, or all of them, are readable.
    #[inline(always)]
    unsafe fn load<S: Simd>(simd: S, mask: Option<Self::Mask<S>>, from: *const Self) -> Self::Vector<S> {
        // SAFETY: the caller's promise.
        unsafe {
            match mask {
                Some(mask) => Self::load_masked(simd, mask, from),
                None => from.cast::<Self::Vector<S>>().read_unaligned(),
            }
        }
    }

    /// Writes, adds or subtracts `value` at `to`.
    ///
    /// # Safety
    /// The lanes that `mask` selects at `to`, or all of them, are readable and writable.
    #[inline(always)]
    unsafe fn update<S: Simd>(
        simd: S,
        mask: Option<Self::Mask<S>>,
        to: *mut Self,
        update: Update,
        value: Self::Vector<S>,
    ) {
        // SAFETY: the caller's promise.
        unsafe {
            let value = match update {
                Update::Set => value,
                Update::Add => Self::plus(simd, Self::load(simd, mask, to), value),
                Update::Subtract => Self::minus(simd, Self::load(simd, mask, to), value),
            };
            match mask {
                Some(mask) => Self::store_masked(simd, mask, to, value),
                None => to.cast::<Self::Vector<S>>().write_unaligned(value),
            }
        }
    }
}

macro_rules! lanes {
    ($scalar:ty, $parts:literal, $vector:ident, $mask:ident, $between:ident,
     $splat:ident, $fma:ident, $add:ident, $sub:ident, $load:ident, $store:ident; $real:ty, $of_parts:expr) => {
        impl Lanes for $scalar {
            type Vector<S: Simd> = S::$vector;
            type Mask<S: Simd> = S::$mask;
            const PARTS: usize = $parts;

            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }
            #[inline(always)]
            fn fma<S: Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$fma(a, b, c)
            }
            #[inline(always)]
            fn plus<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$add(a, b)
            }
            #[inline(always)]
            fn minus<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$sub(a, b)
            }
            #[inline(always)]
            fn fma_part<S: Simd>(simd: S, a: Self, part: usize, b: S::$vector, c: S::$vector) -> S::$vector {
                let part = cast::<Self, [$real; $parts]>(a)[part];
                if size_of::<S::$vector>() == size_of::<<$real as Lanes>::Vector<S>>() {
                    cast(<$real>::fma(simd, <$real>::splat(simd, part), cast(b), cast(c)))
                } else {
                    simd.$fma(simd.$splat($of_parts(part, 0.0)), b, c)
                }
            }
            #[inline(always)]
            fn join_parts<S: Simd>(
                simd: S,
                [real, imaginary]: [S::$vector; 2],
                conjugated: bool,
            ) -> S::$vector {
                let unit = $of_parts(0.0, if conjugated { -1.0 } else { 1.0 });
                if $parts == 1 { real } else { simd.$fma(simd.$splat(unit), imaginary, real) }
            }
            #[inline(always)]
            fn mask_between<S: Simd>(simd: S, start: usize, end: usize) -> S::$mask {
                simd.$between(($parts * start) as _, ($parts * end) as _).mask()
            }
            #[inline(always)]
            unsafe fn load_masked<S: Simd>(simd: S, mask: S::$mask, from: *const Self) -> S::$vector {
                // SAFETY: the caller's promise.
                unsafe { simd.$load(MemMask::new(mask), from) }
            }
            #[inline(always)]
            unsafe fn store_masked<S: Simd>(simd: S, mask: S::$mask, to: *mut Self, value: S::$vector) {
                // SAFETY: the caller's promise.
                unsafe { simd.$store(MemMask::new(mask), to, value) }
            }
        }
    };
}

lanes! { f32, 1, f32s, m32s, mask_between_m32s,
splat_f32s, mul_add_e_f32s, add_f32s, sub_f32s, mask_load_ptr_f32s, mask_store_ptr_f32s;
f32, |re: f32, _: f32| re }
lanes! { f64, 1, f64s, m64s, mask_between_m64s,
splat_f64s, mul_add_e_f64s, add_f64s, sub_f64s, mask_load_ptr_f64s, mask_store_ptr_f64s;
f64, |re: f64, _: f64| re }
lanes! { Complex32, 2, c32s, m32s, mask_between_m32s,
splat_c32s, mul_add_e_c32s, add_c32s, sub_c32s, mask_load_ptr_c32s, mask_store_ptr_c32s;
f32, Complex32::new }
lanes! { Complex64, 2, c64s, m64s, mask_between_m64s,
splat_c64s, mul_add_e_c64s, add_c64s, sub_c64s, mask_load_ptr_c64s, mask_store_ptr_c64s;
f64, Complex64::new }
