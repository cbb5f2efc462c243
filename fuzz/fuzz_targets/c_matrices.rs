//! The matrix constructors of the C API. Each array is exactly as long as the arguments say, so
//! the address sanitiser sees any read beyond it.
#![no_main]

use std::ffi::{CStr, c_void};
use std::mem::MaybeUninit;
use std::ptr;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use slrf_capi::*;

const MAX_ORDER: i64 = 40;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    construct(&mut Unstructured::new(bytes)).ok();
});

/// Mostly small, so that many matrices are valid; now and then anything.
fn integer(input: &mut Unstructured<'_>) -> Result<i64> {
    match input.arbitrary::<u8>()? {
        255 => input.arbitrary(),
        small => Ok(i64::from(small) % MAX_ORDER),
    }
}

/// A size, and the length of the arrays for it: none if it must be refused unread.
fn size(input: &mut Unstructured<'_>) -> Result<(i64, usize)> {
    Ok(match integer(input)? {
        small @ 0..MAX_ORDER => (small, small as usize),
        negative @ ..0 => (negative, 0),
        huge => (huge | 1 << 62, 0),
    })
}

/// An array of the host's, of four-byte or eight-byte numbers.
enum Array {
    Null,
    Narrow(Box<[i32]>),
    Wide(Box<[i64]>),
}

impl Array {
    fn new(input: &mut Unstructured<'_>, len: usize, wide: bool, real: bool) -> Result<Self> {
        if input.arbitrary::<u8>()? == 255 {
            return Ok(Self::Null);
        }
        let element = |_| {
            integer(input).map(|number| match number {
                0..MAX_ORDER if real && wide => (number as f64).to_bits() as i64,
                0..MAX_ORDER if real => i64::from((number as f32).to_bits()),
                bits => bits,
            })
        };
        let numbers: Box<[i64]> = (0..len).map(element).collect::<Result<_>>()?;
        Ok(if wide { Self::Wide(numbers) } else { Self::Narrow(numbers.iter().map(|&x| x as i32).collect()) })
    }

    fn start(&self) -> *const c_void {
        match self {
            Self::Null => ptr::null(),
            Self::Narrow(numbers) => numbers.as_ptr().cast(),
            Self::Wide(numbers) => numbers.as_ptr().cast(),
        }
    }
}

fn construct(input: &mut Unstructured<'_>) -> Result<()> {
    let (layout, scalar, storage) =
        (input.int_in_range(0..=3)?, input.int_in_range(0..=5)?, input.int_in_range(0..=33)?);
    let ((order, rows), (entries, len)) = (size(input)?, size(input)?);
    let wide_indices = storage & SLRF_INDEX_64 != 0;
    let outer = match layout {
        0 | 1 => Array::new(input, rows + 1, storage & SLRF_POINTER_64 != 0, false)?,
        _ => Array::new(input, len, wide_indices, false)?,
    };
    // Compressed arrays may be longer than their pointers need, so no length of theirs is absurd.
    let entries = if layout < 2 { entries.min(len as i64) } else { entries };
    let inner = Array::new(input, len, wide_indices, false)?;
    let parts = 1 + usize::from(scalar == SLRF_COMPLEX_FLOAT || scalar == SLRF_COMPLEX_DOUBLE);
    let double = scalar == SLRF_DOUBLE || scalar == SLRF_COMPLEX_DOUBLE;
    let values = Array::new(input, parts * if layout == 3 { rows } else { len }, double, true)?;

    let (mut matrix, mut error) = (ptr::null_mut(), MaybeUninit::<slrf_error>::uninit());
    let constructors = [slrf_matrix_csr, slrf_matrix_csc, slrf_matrix_triplets];
    // SAFETY: every array is null or as long as the sizes say, and the call fills in the report.
    unsafe {
        let (outer, inner, values, report) =
            (outer.start(), inner.start(), values.start(), error.as_mut_ptr());
        let status = match constructors.get(layout) {
            Some(make) => make(scalar, storage, order, entries, outer, inner, values, &mut matrix, report),
            None => slrf_matrix_diagonal(scalar, order, values, &mut matrix, report),
        };
        assert_eq!(status == SLRF_OK, !matrix.is_null());
        let status = match size(input) {
            Ok((count, _)) if status == SLRF_OK && layout == 2 => {
                slrf_matrix_set_constraints(matrix, storage, count, entries, outer, inner, values, report)
            }
            _ => status,
        };
        let message = CStr::from_ptr(error.assume_init_ref().message.as_ptr());
        let refused = [SLRF_ERROR_ARGUMENT, SLRF_ERROR_MATRIX, SLRF_ERROR_MEMORY].contains(&status);
        assert!(status == SLRF_OK || (refused && !message.is_empty()), "{status}: {message:?}");
        slrf_matrix_free(matrix);
    }
    Ok(())
}
