//! Matches the arguments of a call with the parameters of its aggregate.

use arrayjob_array::BinaryOp;
use arrayjob_kernels::functions::{AggregateFunction, Parameter};
use sqlparser::ast;

use super::calls::Invocation;
use super::limits;
use super::terms::{Lowering, start, unbracketed};
use crate::error::{Mistake, Place, SeriesMistake};
use crate::syntax::{Call, Term, TermKind};
use crate::{QueryError, names};

impl Lowering {
    pub(super) fn aggregate(
        &mut self,
        function: &'static AggregateFunction,
        call: &Invocation<'_>,
    ) -> Result<Call, QueryError> {
        let parameters: Vec<Parameter> = match &call.definition {
            Some(definition) => vec![Parameter::Value; definition.parameters.len()],
            None => function
                .parameters
                .iter()
                .copied()
                .filter(|it| !matches!(it, Parameter::StorageOrder | Parameter::Order))
                .collect(),
        };
        let required = parameters.iter().filter(|parameter| !matches!(parameter, Parameter::Choice { .. }));
        if !(required.count()..=parameters.len()).contains(&call.arguments.len()) {
            return Err(call.misuse());
        }
        let mut lowered =
            Call { definition: call.definition.clone(), ..Call::new(&call.name.text, function, Vec::new()) };
        let Call { arguments, constants, list, .. } = &mut lowered;
        for (at, &parameter) in parameters.iter().enumerate() {
            match (parameter, call.arguments.get(at).map(|argument| argument.map(unbracketed))) {
                (Parameter::ValueOrStar, Some(None)) => arguments.push(TermKind::Integer(1).at(call.name.place)),
                (Parameter::Value | Parameter::ValueOrStar, Some(Some(value))) => arguments.push(self.term(value)?),
                (Parameter::Condition, Some(Some(test))) => arguments.push(self.condition(test, function.name())?),
                (Parameter::Probability | Parameter::Position, Some(Some(ast::Expr::Array(entries)))) => {
                    constants.push(list.insert(self.list(call, parameter, &entries.elem)?)[0]);
                }
                (Parameter::Probability, Some(Some(q))) => constants.push(self.probability(call, q)?),
                (Parameter::Position, Some(Some(position))) => {
                    let before = arguments.pop().expect("a position follows a value");
                    arguments.push(before.binary(BinaryOp::Subtract, self.term(position)?));
                }
                (Parameter::Length, Some(Some(length))) => {
                    constants.push(self.count(call, length, i32::MAX as usize)? as f64)
                }
                (Parameter::Above(least), Some(Some(number))) => match self.number(call, number)? {
                    (number, _) if number > least => constants.push(number),
                    (_, place) => return Err(call.function.misuse(&call.name.text, place)),
                },
                (Parameter::Choice { .. }, None) => constants.push(0.0),
                (Parameter::Choice { of, words }, Some(Some(word))) => {
                    let TermKind::Text(word) = self.unplanned(word)?.kind else { return Err(call.misuse()) };
                    constants.push(names::resolve(of, &word, words.iter().copied().zip(0_u32..))?.into());
                }
                _ => return Err(call.misuse()),
            }
        }
        lowered.filter = call.filter.map(|filter| self.condition(filter, "FILTER")).transpose()?;
        lowered.order = self.order(call.order.unwrap_or_default())?;
        match &lowered.order {
            // An aggregate of the query's own may be given an order that it has no need of.
            Some(_) if !lowered.is_ordered() && lowered.definition.is_some() => Ok(Call { order: None, ..lowered }),
            Some(order) if !lowered.is_ordered() => {
                Err(SeriesMistake::NeedlessOrder(lowered.name).at(order.term.place))
            }
            _ => Ok(lowered),
        }
    }

    /// A literal number, and where it stands.
    fn number(&mut self, call: &Invocation<'_>, number: &ast::Expr) -> Result<(f64, Place), QueryError> {
        let term = self.unplanned(number)?;
        Ok((arithmetic(&term).ok_or_else(|| call.misuse())?, term.place))
    }

    /// A literal whole number from 1 to `most`.
    pub(super) fn count(
        &mut self,
        call: &Invocation<'_>,
        number: &ast::Expr,
        most: usize,
    ) -> Result<usize, QueryError> {
        let TermKind::Integer(count @ 1..) = self.unplanned(number)?.kind else { return Err(call.misuse()) };
        usize::try_from(count).ok().filter(|&count| count <= most).ok_or_else(|| call.misuse())
    }

    /// A list of quantiles or of positions, which is not empty.
    fn list(
        &mut self,
        call: &Invocation<'_>,
        parameter: Parameter,
        list: &[ast::Expr],
    ) -> Result<Vec<f64>, QueryError> {
        limits::QUANTILES.check(list.len(), start(list.first().ok_or_else(|| call.misuse())?))?;
        self.layers = self.layers.max(list.len());
        let entry = |entry| {
            if parameter == Parameter::Position {
                Ok(self.number(call, entry)?.0)
            } else {
                self.probability(call, entry)
            }
        };
        list.iter().map(entry).collect()
    }

    pub(super) fn probability(&mut self, call: &Invocation<'_>, q: &ast::Expr) -> Result<f64, QueryError> {
        let (q, place) = self.number(call, q)?;
        match q {
            0.0..=1.0 => Ok(q),
            // Rounded, since 99.9 / 100 is 0.9990000000000001.
            1.0..=100.0 => Err(Mistake::QuantilePercent { percent: q, fraction: (q * 1e10).round() / 1e12 }.at(place)),
            _ => Err(Mistake::QuantileRange(q).at(place)),
        }
    }
}

/// The value of a sum, product or the like of literals, which is what a macro makes of `1 - q`.
fn arithmetic(term: &Term) -> Option<f64> {
    let value = match &term.kind {
        TermKind::Integer(number) => *number as f64,
        TermKind::Real(number) => *number,
        TermKind::Binary(op, operands) => {
            let (left, right) = (arithmetic(&operands[0])?, arithmetic(&operands[1])?);
            match op {
                BinaryOp::Add => left + right,
                BinaryOp::Subtract => left - right,
                BinaryOp::Multiply => left * right,
                BinaryOp::Divide => left / right,
                _ => return None,
            }
        }
        _ => return None,
    };
    value.is_finite().then_some(value)
}
