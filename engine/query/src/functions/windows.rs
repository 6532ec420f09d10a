//! The functions that look at other cells, and that the binder puts together from the kernels' own.

use arrayjob_kernels::functions::Signature;

use super::Function;

/// A window function that is no aggregate and no rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WindowKind {
    Lag,
    Lead,
    FirstValue,
    LastValue,
    RunLength,
    Exceeds,
    FallsBelow,
}

const SHIFT: &str = "(x, n, default) OVER (ORDER BY dimension), where n is a whole number from 1";
const ALONG: &str = "(x) OVER (ORDER BY dimension)";
const BASE: &str = "(x, q, base => [first, last], days => 5, bootstrap => true), where base is such as ['1961', '1990'] and days is from 1 to 91";

pub(super) static FUNCTIONS: &[(Function, Signature)] = {
    use Function::Window;
    use WindowKind::*;
    &[
        (
            Function::Macro,
            Signature::new(
                &["crps"],
                "(forecast, observed)",
                "the continuous ranked probability score of the group's members",
                "crps(tasmax, 290)",
            ),
        ),
        (
            Window(Lag),
            Signature::new(
                &["lag"],
                SHIFT,
                "`x` at `n` positions earlier, or else the default; those are 1 and NULL if left out",
                "lag(tasmax, 1, 0) OVER (ORDER BY time)",
            ),
        ),
        (
            Window(Lead),
            Signature::new(&["lead"], SHIFT, "the same, later", "lead(tasmax, 1, 0) IGNORE NULLS OVER (ORDER BY time)"),
        ),
        (
            Window(FirstValue),
            Signature::new(
                &["first_value"],
                ALONG,
                "`x` at the frame's first position",
                "first_value(tasmax) OVER (ORDER BY time)",
            ),
        ),
        (
            Window(LastValue),
            Signature::new(
                &["last_value"],
                ALONG,
                "`x` at its last; with `IGNORE NULLS`, this fills gaps forwards",
                "last_value(tasmax IGNORE NULLS) OVER (ORDER BY time)",
            ),
        ),
        (
            Window(RunLength),
            Signature::new(
                &["run_length"],
                "(condition) OVER (ORDER BY dimension)",
                "the whole length of the run that the cell is in, or 0",
                "run_length(tasmax > 300) OVER (ORDER BY time)",
            ),
        ),
        (
            Window(Exceeds),
            Signature::new(
                &["exceeds"],
                BASE,
                "whether `x` is above its calendar day's quantile; it takes no `OVER`",
                "exceeds(tasmax, 0.9, base => ['2001', '2005'])",
            ),
        ),
        (
            Window(FallsBelow),
            Signature::new(
                &["falls_below"],
                BASE,
                "whether it is below",
                "falls_below(tasmax, 0.1, base => ['2001', '2005'])",
            ),
        ),
    ]
};
