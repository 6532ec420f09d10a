//! What GROUP BY makes of each axis.

use arrayjob_array::{Dimension, Grouping, Positions};

use super::coordinates;
use super::scope::{Column, Scope};
use crate::error::Mistake;
use crate::syntax::{GroupRule, Select};
use crate::{Axis, QueryError};

/// The rule for each axis. One without a rule is reduced away.
pub(super) type Rules = [Option<GroupRule>];

pub(super) fn rules(select: &Select, scope: &Scope<'_>) -> Result<Box<Rules>, QueryError> {
    let unmentioned = if select.aggregates() { None } else { Some(GroupRule::Each) };
    let mut rules = vec![unmentioned; scope.dimensions().len()];
    for term in &select.groups {
        let name = &term.dimension;
        let axis = scope.axis(name).map_err(|error| match (term.rule, scope.column(name)) {
            (GroupRule::Each, Ok(Column::Variable(_))) => {
                Mistake::Unsupported(format!("GROUP BY the values of the variable {:?}", name.text)).at(name.place)
            }
            _ => error,
        })?;
        let rule = if term.rule == GroupRule::Tile(1) { GroupRule::Each } else { term.rule };
        if rules[axis].replace(rule).is_some_and(|earlier| earlier != rule) {
            return Err(Mistake::GroupedTwice(name.text.clone()).at(name.place));
        }
    }
    Ok(rules.into())
}

/// The stage's axes, and the result's dimensions.
pub(super) fn axes(scope: &Scope<'_>, positions: &[Positions], rules: &Rules) -> (Vec<Axis>, Vec<Dimension>) {
    let (mut axes, mut result) = (Vec::new(), Vec::new());
    for (axis, ((dimension, positions), rule)) in scope.dimensions().zip(positions).zip(rules).enumerate() {
        let len = positions.len();
        let (grouping, coordinate) = match *rule {
            None => (Grouping::all(len), None),
            Some(GroupRule::Each) => (Grouping::each(len), coordinates::of_cells(dimension, positions)),
            Some(GroupRule::Tile(size)) => {
                let tiles = Grouping::Tiles { len, size: size.min(len) };
                let coordinate = coordinates::of_tiles(dimension, positions, size.min(len));
                (tiles, coordinate)
            }
        };
        let result_shape = if rule.is_some() { vec![grouping.groups()] } else { Vec::new() };
        if let [len] = result_shape[..] {
            result.push(Dimension { name: scope.result_name(axis), len, coordinate });
        }
        axes.push(Axis { name: dimension.name.clone(), grouping, result_shape });
    }
    (axes, result)
}
