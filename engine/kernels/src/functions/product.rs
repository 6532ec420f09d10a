//! The product, which overflows only if the result does.

use arrayjob_array::Cell;

use super::{AggregateFunction, Kernel, Returns, Signature, Units};
use crate::states::{Accumulator, Kind, Takes, or_zero};

pub(super) static PRODUCT: AggregateFunction = AggregateFunction {
    returns: Returns::Double,
    units: Units::Unknown,
    ..AggregateFunction::new(
        Signature::new(&["product"], "(x)", "the product", "product(sign(tasmax))"),
        Kernel::Algebraic {
            state: |_| &PRODUCTS,
            finish: |totals| {
                Ok(totals.map(
                    |[count, digits, exponent]: [f64; 3]| {
                        if count == 0.0 { f64::NULL } else { libm::ldexp(digits, exponent as i32) }
                    },
                ))
            },
        },
    )
};

static PRODUCTS: Kind = Kind::of_reals::<Product, _>().counting();

/// The count, and the product as its digits and its binary exponent.
struct Product;

impl Accumulator<3> for Product {
    type Word = f64;
    const EMPTY: [f64; 3] = [0.0, 1.0, 0.0];

    #[inline(always)]
    fn merge(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
        let (digits, exponent) = split(a[1] * b[1]);
        [a[0] + b[0], digits, a[2] + b[2] + exponent]
    }
}

impl<T: Cell> Takes<T, 3> for Product {
    #[inline(always)]
    fn add(state: [f64; 3], cell: T) -> [f64; 3] {
        let (digits, exponent) = split(if cell.is_null() { 1.0 } else { cell.to_f64() });
        Self::merge(state, [or_zero(cell, 1.0), digits, exponent])
    }
}

/// A factor from 1 to 2, and the power of two that it lacks. Zero and what is not finite are left as they are.
#[inline(always)]
fn split(value: f64) -> (f64, f64) {
    const EXPONENT: u64 = 0x7ff << 52;
    let digits = f64::from_bits(value.to_bits() & !EXPONENT | 1_f64.to_bits());
    if value.is_normal() {
        (digits, f64::from(((value.to_bits() & EXPONENT) >> 52) as i32 - 1023))
    } else {
        (value, 0.0)
    }
}

#[test]
fn factors_may_leave_the_range_on_the_way() {
    let product = |cells: &[f64]| crate::tests::of_group(&crate::Aggregate::of("product", [crate::tests::X]), cells);
    assert!((product(&[1e200, -1e200, f64::NAN, 3e-300]) / -3e100 - 1.0).abs() < 1e-15);
    assert_eq!([product(&[1e200, 1e200, 0.0]), product(&[1e200, 1e200])], [0.0, f64::INFINITY]);
}
