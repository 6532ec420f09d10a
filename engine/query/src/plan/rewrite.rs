//! Simplifies a stage that has helpers.

use arrayjob_array::{Expr, Grouping};

use super::{Axis, Extent, Operand, Stage};
use crate::intern::intern;

impl Stage {
    /// The expressions that read its operands and its windows.
    pub(crate) fn cell_exprs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let arguments = self.aggregates.iter_mut().flat_map(|aggregate| &mut aggregate.arguments);
        arguments.chain(&mut self.keys).chain(self.windows.iter_mut().flat_map(|window| window.arguments_mut()))
    }

    /// Leaves each operand that it reads once, and no other.
    pub(crate) fn prune(&mut self) {
        let (all, mut kept) = (std::mem::take(&mut self.operands), Vec::new());
        let mut places = vec![None; all.len()];
        for input in self.cell_exprs_mut().flat_map(|expr| expr.inputs()).filter(|&input| input < all.len()) {
            places[input].get_or_insert_with(|| intern(&mut kept, all[input].clone()));
        }
        let place =
            |input: usize| places.get(input).copied().flatten().unwrap_or_else(|| input - all.len() + kept.len());
        self.cell_exprs_mut().for_each(|expr| *expr = expr.substitute(&mut |input| Expr::Input(place(input))));
        self.operands = kept;
    }

    /// Takes over the work of one helper, if it keeps every cell and can, so that its result need not be stored.
    pub(crate) fn absorb_a_helper(&mut self) {
        let Some(at) = (0..self.helpers.len()).rfind(|&at| self.can_absorb(at)) else { return };
        let (table, mut helper) = self.helpers.remove(at);
        if helper.windows.is_empty() {
            let column = &mut |operand: usize| {
                Expr::Input(self.operands[operand].column_of(table).expect("it reads nothing else"))
            };
            let cell = &mut |cell: usize| self.aggregates[cell].arguments[0].substitute(column);
            self.outputs = self.outputs.iter().map(|output| output.substitute(cell)).collect();
            self.axes.iter_mut().zip(helper.axes).for_each(|(own, its)| own.grouping = its.grouping);
            (self.operands, self.aggregates) = (helper.operands, helper.aggregates);
            return;
        }
        let (own, its) = (std::mem::take(&mut self.operands), helper.operands.len());
        let place =
            |operand: usize| own[operand].column_of(table).map_or(its + operand, |window| its + own.len() + window);
        self.cell_exprs_mut().for_each(|expr| *expr = expr.substitute(&mut |operand| Expr::Input(place(operand))));
        helper.operands.extend(own);
        (self.operands, self.windows) = (helper.operands, helper.windows);
        self.prune();
    }

    fn can_absorb(&self, at: usize) -> bool {
        let (table, helper) = &self.helpers[at];
        let is_aligned = |operand: &Operand| match operand {
            Operand::Stored { table: its, maps, .. } if its == table => {
                maps.iter().all(|(axis, map)| *map == (0..self.axes[*axis].grouping.groups()).into())
            }
            _ => !helper.windows.is_empty(),
        };
        let has_each_cell = |(own, its): (&Axis, &Axis)| {
            own.grouping == Grouping::each(its.grouping.groups()) && its.grouping.positions() == its.grouping.groups()
        };
        (self.aggregates.iter().all(|aggregate| aggregate.is_cell())
            && self.labels.is_empty()
            && helper.extent == Extent::Groups)
            && self.axes.iter().zip(&helper.axes).all(has_each_cell)
            && self.operands.iter().all(is_aligned)
            && self
                .helpers
                .iter()
                .flat_map(|(_, other)| &other.operands)
                .all(|operand| operand.column_of(*table).is_none())
    }
}

impl Operand {
    /// Its variable, if it is one of that table's.
    pub(crate) fn column_of(&self, table: usize) -> Option<usize> {
        if let Self::Stored { table: its, variable, .. } = self { (*its == table).then_some(*variable) } else { None }
    }
}
