//! Runs a reduction as a cluster would, and holds it to the reference.

use arrayjob_array::vector::Level;
use arrayjob_array::{Cell, CellBox, DataType, Expr, Grouping, Transfer, Values, with_values};
use fastrand::Rng;

use super::cases::{self, TYPES, pick};
use super::reference;
use crate::{Aggregate, KernelError, Program, Reduction, Registers, Scratch};

pub(crate) const X: Expr = Expr::Input(0);
pub(super) const Y: Expr = Expr::Input(1);
pub(super) const ORDER: Expr = Expr::Input(2);

/// Reduces `inputs` as three nodes would: in random boxes, into states that may travel as bytes before they merge.
pub(super) fn reduce(
    level: Level,
    aggregates: &[Aggregate],
    groupings: &[Grouping],
    inputs: &[&Values],
    tools: (&mut Rng, &mut Scratch),
) -> Result<Vec<Values>, KernelError> {
    reduce_arranged(level, aggregates, groupings, inputs, &|reduction, _| reduction, tools)
}

fn reduce_arranged(
    level: Level,
    aggregates: &[Aggregate],
    groupings: &[Grouping],
    inputs: &[&Values],
    arrange: &dyn Fn(Reduction, &[DataType]) -> Reduction,
    (random, scratch): (&mut Rng, &mut Scratch),
) -> Result<Vec<Values>, KernelError> {
    let types: Vec<_> = inputs.iter().map(|input| input.data_type()).collect();
    let (reduction, mut registers) = (arrange(Reduction::at(level, aggregates, &types), &types), Registers::default());
    let program = Program::new(reduction.arguments(), &types);
    let arguments = program.evaluate_at(level, inputs, inputs[0].len(), &mut registers)?;
    let footprint: Vec<_> = groupings.iter().map(Grouping::positions).collect();
    let mut states = [(); 3].map(|()| reduction.states(groupings));
    for part in boxes(random, &footprint).iter().filter(|_| reduction.has_states()) {
        let (shape, corner) = (&part.shape(), &part.corner());
        // The box is read as part of a larger one, whose other cells must not count.
        let margin: Vec<_> = shape.iter().map(|_| pick(random, &[0, 0, 0, 1])).collect();
        let read: Vec<_> = shape.iter().zip(&margin).map(|(len, margin)| len + 2 * margin).collect();
        let out = Transfer {
            shape,
            source_shape: &footprint,
            source_corner: corner,
            target_shape: &read,
            target_corner: &margin,
        };
        let mut sources: Vec<_> =
            arguments.iter().map(|cells| Values::zeros(cells.data_type(), read.iter().product())).collect();
        for (cells, source) in arguments.iter().zip(&mut sources) {
            with_values!(cells, cells => out.copy(cells, Cell::of_mut(source)));
        }
        let back = Transfer {
            shape,
            source_shape: &read,
            source_corner: &margin,
            target_shape: &footprint,
            target_corner: corner,
        };
        reduction.fold(&mut states[random.usize(..3)], &sources.iter().collect::<Vec<_>>(), &back);
    }
    for states in states.iter_mut().filter(|_| random.bool()) {
        let mut sent = Vec::new();
        states.pack(&mut sent);
        reduction.reset(states, groupings);
        let mut rest = &sent[..];
        assert_eq!((states.unpack(&mut rest), rest.len()), (Some(()), 0));
    }
    let [mut ours, mut second, third] = states;
    reduction.merge(if random.bool() { &mut ours } else { &mut second }, &third);
    reduction.merge(&mut ours, &second);
    let held: Vec<_> = reduction.held().iter().map(|&(argument, _)| arguments[argument].clone()).collect();
    reduction.finish(groupings, Some(&ours), &held, scratch)
}

pub(super) fn boxes(random: &mut Rng, shape: &[usize]) -> Vec<CellBox> {
    let mut boxes = vec![CellBox::whole(shape)];
    for _ in 0..random.usize(..=2 * shape.len()) {
        let (which, axis) = (random.usize(..boxes.len()), random.usize(..shape.len()));
        let mut rest = boxes[which].clone();
        let cut = random.usize(rest.0[axis].start..=rest.0[axis].end);
        (boxes[which].0[axis].end, rest.0[axis].start) = (cut, cut);
        boxes.push(rest);
    }
    boxes
}

/// Draws [`X`], [`Y`] and [`ORDER`], and compares `aggregates` of them at every vector level.
pub(super) fn check(seed: u64, aggregates: &[Aggregate], groupings: &[Grouping], scratch: &mut Scratch) {
    check_arranged(seed, aggregates, groupings, &|reduction, _| reduction, scratch);
}

/// As [`check`], of what `arrange` makes of the reduction.
pub(super) fn check_arranged(
    seed: u64,
    aggregates: &[Aggregate],
    groupings: &[Grouping],
    arrange: &dyn Fn(Reduction, &[DataType]) -> Reduction,
    scratch: &mut Scratch,
) {
    compare(seed, aggregates, groupings, arrange, &reference::aggregate, scratch);
}

/// Holds an aggregate of [`X`] to a formula of a group's sorted cells, in random groupings.
pub(crate) fn check_formula(aggregate: &Aggregate, formula: impl Fn(&[f64]) -> f64) {
    let reference = |_: &Aggregate, inputs: &[Vec<f64>], group: &[usize]| {
        let mut cells: Vec<f64> = group.iter().map(|&at| inputs[0][at]).filter(|cell| !cell.is_nan()).collect();
        cells.sort_unstable_by(f64::total_cmp);
        formula(&cells)
    };
    for seed in 0..100 {
        let (aggregates, groupings) = ([aggregate.clone()], cases::groupings(&mut Rng::with_seed(seed), 1000));
        compare(seed, &aggregates, &groupings, &|reduction, _| reduction, &reference, &mut Scratch::default());
    }
}

/// An aggregate of [`X`] over one group.
pub(crate) fn of_group(aggregate: &Aggregate, cells: &[f64]) -> f64 {
    let (groupings, cells) = ([Grouping::all(cells.len())], Values::F64(cells.to_vec()));
    let tools = (&mut Rng::with_seed(3), &mut Scratch::default());
    reduce(Level::current(), std::slice::from_ref(aggregate), &groupings, &[&cells], tools).unwrap()[0].get(0)
}

fn compare(
    seed: u64,
    aggregates: &[Aggregate],
    groupings: &[Grouping],
    arrange: &dyn Fn(Reduction, &[DataType]) -> Reduction,
    reference: &impl Fn(&Aggregate, &[Vec<f64>], &[usize]) -> f64,
    scratch: &mut Scratch,
) {
    let random = &mut Rng::with_seed(!seed);
    let len: usize = groupings.iter().map(Grouping::positions).product();
    let mut order: Vec<_> = (0..len as i64).collect();
    random.shuffle(&mut order);
    let [x, y] = [pick(random, &TYPES), pick(random, &TYPES)].map(|data_type| cases::cells(random, data_type, len));
    let inputs = [x, y, Values::I64(order)];
    let (types, reals) = (inputs.each_ref().map(Values::data_type), inputs.each_ref().map(Values::to_f64));
    let groups = reference::groups(groupings);
    let expected = |aggregate| groups.iter().map(|group| reference(aggregate, &reals, group)).collect();
    let expected: Vec<Vec<f64>> = aggregates.iter().map(expected).collect();
    for level in Level::supported() {
        let columns =
            reduce_arranged(level, aggregates, groupings, &inputs.each_ref(), arrange, (random, scratch)).unwrap();
        for ((aggregate, column), expected) in aggregates.iter().zip(columns).zip(&expected) {
            assert_eq!(
                (column.data_type(), column.len()),
                (aggregate.data_type(&types), expected.len()),
                "seed {seed}"
            );
            for (group, (got, &want)) in column.to_f64().into_iter().zip(expected).enumerate() {
                assert!(
                    agrees(aggregate, got, want),
                    "seed {seed}, {level:?}, {types:?}: {aggregate:?} of group {group} in {groupings:?} is {want}, not {got}"
                );
            }
        }
    }
}

pub(super) fn agrees(aggregate: &Aggregate, got: f64, want: f64) -> bool {
    // Their sums have terms of both signs, which cancel.
    let cancels = aggregate.arguments.len() == 2;
    let tolerance = if cancels { 1e-9 } else { 1e-12 };
    let is_close = want.is_finite() && (got - want).abs() <= 1e-7 + tolerance * want.abs();
    got == want || is_close || got.is_nan() && want.is_nan()
}
