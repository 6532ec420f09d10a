//! The constants of a long `IN` list, among which a cell is found in one step.

use arrayjob_array::{BinaryOp, Cell, Expr};

use crate::word::{MISSING, word};

/// So few comparisons are as quick as a look-up.
const LEAST_CONSTANTS: usize = 6;
/// The words of a bucket, which are all compared so that nothing branches.
const BUCKET: usize = 4;

/// A hash table in which no bucket overflows.
#[derive(Clone, Debug)]
pub(super) struct Set {
    buckets: Vec<[i64; BUCKET]>,
    multiplier: u64,
}

/// A chain of `OR` that compares one value with many constants.
pub(super) struct Membership<'a> {
    pub(super) value: &'a Expr,
    pub(super) constants: Vec<&'a Expr>,
    /// The chain's other terms.
    pub(super) others: Vec<&'a Expr>,
}

impl<'a> Membership<'a> {
    pub(super) fn of(chain: &'a Expr) -> Option<Self> {
        let (mut waiting, mut value, mut constants, mut others) = (vec![chain], None, Vec::new(), Vec::new());
        while let Some(term) = waiting.pop() {
            match term {
                Expr::Binary(BinaryOp::Or, left, right) => waiting.extend([&**right, left]),
                Expr::Binary(BinaryOp::Equal, left, right) if is_exact(right) && *value.get_or_insert(left) == left => {
                    constants.push(&**right);
                }
                _ => others.push(term),
            }
        }
        (constants.len() >= LEAST_CONSTANTS).then_some(Self { value: value?, constants, others })
    }
}

/// Whether it is a constant that is not missing, and is the same number as a float.
fn is_exact(expr: &Expr) -> bool {
    match expr {
        Expr::Integer(integer) => integer.unsigned_abs() < 1 << f64::MANTISSA_DIGITS,
        Expr::Real(real) => !real.is_nan(),
        _ => false,
    }
}

impl Set {
    /// The cells that are looked up must be integers if these are, and floats if these are.
    pub(super) fn new<T: Cell>(members: impl Iterator<Item = T>) -> Self {
        let mut words: Vec<i64> = members.map(word).collect();
        words.sort_unstable();
        words.dedup();
        let attempt = |attempt: u64| {
            let buckets = vec![[MISSING; BUCKET]; words.len().next_power_of_two() << (attempt / 4)];
            let mut set = Self { buckets, multiplier: 0x9E37_79B9_7F4A_7C15_u64.wrapping_pow(attempt as u32 + 1) };
            for &word in &words {
                let at = set.bucket(word);
                *set.buckets[at].iter_mut().find(|place| **place == MISSING)? = word;
            }
            Some(set)
        };
        (0..).find_map(attempt).expect("a table that is large enough has room")
    }

    /// 1 if it has the cell and 0 if not, unless the cell is missing.
    #[inline(always)]
    pub(super) fn has<T: Cell>(&self, cell: T) -> i64 {
        let word = word(cell);
        let has = self.buckets[self.bucket(word)].iter().fold(false, |has, &member| has | (member == word));
        if word == MISSING { i64::NULL } else { has.into() }
    }

    #[inline(always)]
    fn bucket(&self, word: i64) -> usize {
        let mixed = (word ^ word >> 32).cast_unsigned().wrapping_mul(self.multiplier);
        (((mixed >> 32) * self.buckets.len() as u64) >> 32) as usize
    }
}
