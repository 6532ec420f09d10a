//! Which joins the language has.

use sqlparser::ast::{self, JoinConstraint, JoinOperator, Spanned};

use super::limits;
use crate::error::{JOINS, JoinMistake, Mistake, Place};
use crate::syntax::{Block, FromTable, Join, Name, Relation};
use crate::{QueryError, names};

/// The join of the table at `place`, and how it was written.
pub(super) fn lower(operator: &JoinOperator, place: Place) -> Result<(Join, &'static str), QueryError> {
    let what = match operator {
        JoinOperator::Join(constraint) | JoinOperator::Inner(constraint) => match constraint {
            JoinConstraint::Natural => return Ok((Join::Natural, "NATURAL JOIN")),
            JoinConstraint::Using(names) => {
                return Ok((Join::Using(names.iter().map(dimension).collect::<Result<_, _>>()?), "JOIN … USING"));
            }
            JoinConstraint::None => return Ok((Join::Scalar, "JOIN without USING")),
            JoinConstraint::On(_) => "JOIN … ON",
            JoinConstraint::UsingAlias(..) => "an alias after USING",
        },
        JoinOperator::CrossJoin(JoinConstraint::None) => return Ok((Join::Cross, "CROSS JOIN")),
        JoinOperator::CrossJoin(_) => "CROSS JOIN with a condition",
        JoinOperator::Left(_) | JoinOperator::LeftOuter(_) => "LEFT JOIN",
        JoinOperator::Right(_) | JoinOperator::RightOuter(_) => "RIGHT JOIN",
        JoinOperator::FullOuter(_) => "FULL JOIN",
        JoinOperator::Semi(_) | JoinOperator::LeftSemi(_) | JoinOperator::RightSemi(_) => "SEMI JOIN",
        JoinOperator::Anti(_) | JoinOperator::LeftAnti(_) | JoinOperator::RightAnti(_) => "ANTI JOIN",
        JoinOperator::CrossApply => "CROSS APPLY",
        JoinOperator::OuterApply => "OUTER APPLY",
        JoinOperator::AsOf { .. } => "ASOF JOIN",
        JoinOperator::StraightJoin(_) => "STRAIGHT_JOIN",
        JoinOperator::ArrayJoin | JoinOperator::LeftArrayJoin | JoinOperator::InnerArrayJoin => "ARRAY JOIN",
    };
    Err(Mistake::UnsupportedForm { what, instead: JOINS }.at(place))
}

/// Adds a table to a FROM. `written` is how it was joined.
pub(super) fn push(tables: &mut Vec<FromTable>, table: FromTable, written: &'static str) -> Result<(), QueryError> {
    let may_be_scalar = |table: &FromTable| matches!(table.relation, Relation::Block(_));
    if matches!(table.join, Join::Scalar) && !may_be_scalar(&table) && !tables.iter().all(may_be_scalar) {
        return Err(Mistake::UnsupportedForm { what: written, instead: JOINS }.at(table.place));
    }
    if let Some(name) = &table.name
        && tables.iter().any(|earlier| earlier.name == table.name)
    {
        return Err(JoinMistake::TableTwice(name.clone()).at(table.place));
    }
    limits::TABLES.check(tables.len() + 1, table.place)?;
    tables.push(table);
    Ok(())
}

/// Refuses `u.tas` where FROM has no `u`, which takes no files to tell.
pub(super) fn check_qualifiers(Block { from, select }: &Block) -> Result<(), QueryError> {
    for name in select.columns() {
        if let Some(qualifier) = &name.qualifier {
            let tables = from.iter().filter_map(|table| Some((table.name.as_deref()?, ())));
            names::resolve("table", &Name::new(qualifier, name.place), tables)?;
        }
    }
    Ok(())
}

fn dimension(name: &ast::ObjectName) -> Result<Name, QueryError> {
    let [ast::ObjectNamePart::Identifier(ident)] = &name.0[..] else {
        let (what, instead) = ("a qualified name in USING", "write the dimension's name alone");
        return Err(Mistake::UnsupportedForm { what, instead }.at(name.span().start.into()));
    };
    Ok(ident.into())
}
