//! Gives each step a place for its cells. A place is used again once its last reader has run, so that few are in use
//! and they stay in the nearest cache.

use arrayjob_array::DataType;

use super::step::Step;

/// Where the cells of a step are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    /// In that column of the caller's.
    Input(usize),
    /// In that register, which has all the cells of an expression.
    Whole(usize),
    /// In that register, which has one strip.
    Strip(usize),
    /// The same, but its cells are all alike, and it is filled once.
    Constant(usize),
}

/// The home of each step, and the type of each register. The first registers are those of the `outputs`, which are
/// distinct steps unless they are inputs.
pub(super) fn allocate(steps: &[(Step, DataType)], outputs: &[usize]) -> (Vec<Home>, Vec<DataType>) {
    let (mut last_reader, mut output_of) = (vec![0; steps.len()], vec![None; steps.len()]);
    for (at, &(mut step, _)) in steps.iter().enumerate() {
        step.operands().into_iter().for_each(|operand| last_reader[*operand] = at);
    }
    outputs.iter().enumerate().for_each(|(output, &step)| output_of[step] = Some(output));
    let mut types: Vec<DataType> = outputs.iter().map(|&step| steps[step].1).collect();
    let (mut homes, mut free) = (Vec::<Home>::new(), Vec::new());
    for (at, &(mut step, data_type)) in steps.iter().enumerate() {
        let mut operands = Vec::from_iter(step.operands().into_iter().map(|operand| *operand));
        let is_constant = operands.iter().all(|&operand| matches!(homes[operand], Home::Constant(_)));
        let reused = free.iter().rposition(|&register| types[register] == data_type);
        let mut new = || {
            types.push(data_type);
            types.len() - 1
        };
        homes.push(match (step, output_of[at]) {
            (Step::Input(column), _) => Home::Input(column),
            (_, Some(output)) => Home::Whole(output),
            _ if is_constant => Home::Constant(new()),
            _ => Home::Strip(reused.map_or_else(new, |at| free.remove(at))),
        });
        operands.sort_unstable();
        operands.dedup();
        for operand in operands.into_iter().filter(|&operand| last_reader[operand] == at) {
            if let Home::Strip(register) = homes[operand] {
                free.push(register);
            }
        }
    }
    (homes, types)
}
