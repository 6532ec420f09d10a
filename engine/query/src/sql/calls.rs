//! Lowers calls of functions.

use arrayjob_array::QuantileMethod;
use sqlparser::ast::{self, Spanned};

use super::terms::{Lowering, forbid_aggregates, start};
use super::{excerpt, groups, limits};
use crate::QueryError;
use crate::error::Mistake;
use crate::functions::{Function, Reduction, quantile_method};
use crate::syntax::{Call, Name, Term, TermKind};

/// A call of a known function, with no clause that the language lacks.
struct Invocation<'a> {
    name: Name,
    function: Function,
    /// `None` stands for `*`.
    arguments: Vec<Option<&'a ast::Expr>>,
    filter: Option<&'a ast::Expr>,
}

impl<'a> Invocation<'a> {
    fn of(call: &'a ast::Function) -> Result<Self, QueryError> {
        let ast::Function { name, uses_odbc_syntax, parameters, args, within_group, filter, null_treatment, over } =
            call;
        let place = name.span().start.into();
        let unsupported = |what: &str| Mistake::Unsupported(what.to_owned()).at(place);
        let name = Name::new(excerpt(name), place);
        if over.is_some() {
            let (what, instead) = ("OVER", "for a moving window, write GROUP BY rolling(dimension, n)");
            return Err(Mistake::UnsupportedForm { what, instead }.at(place));
        }
        if !within_group.is_empty() {
            let (what, instead) = ("WITHIN GROUP", "write quantile(x, q) or mode(x)");
            return Err(Mistake::UnsupportedForm { what, instead }.at(place));
        }
        let mut function = Function::named(&name)?;
        let ast::FunctionArguments::List(ast::FunctionArgumentList { duplicate_treatment, args, clauses }) = args
        else {
            return Err(unsupported("a sub-select"));
        };
        let is_distinct = matches!(duplicate_treatment, Some(ast::DuplicateTreatment::Distinct));
        let refused = [
            (*uses_odbc_syntax, "{fn …}"),
            (!matches!(parameters, ast::FunctionArguments::None), "a second list of arguments"),
            (null_treatment.is_some(), "IGNORE NULLS or RESPECT NULLS"),
            (is_distinct && function != Function::Reduce(Reduction::Count), "DISTINCT in any function but count"),
            (filter.is_some() && !function.is_aggregate(), "FILTER without an aggregate"),
        ];
        if let Some((_, what)) = refused.into_iter().find(|(present, _)| *present) {
            return Err(unsupported(what));
        }
        if let Some(clause) = clauses.first() {
            return Err(unsupported(&format!("{} in a call", excerpt(clause))));
        }
        if is_distinct {
            function = Function::Reduce(Reduction::CountDistinct);
        }
        let arguments = args.iter().map(|argument| match argument {
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(expr)) => Ok(Some(expr)),
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard) => Ok(None),
            other => Err(unsupported(&format!("the argument {}", excerpt(other)))),
        });
        Ok(Self { name, function, arguments: arguments.collect::<Result<_, _>>()?, filter: filter.as_deref() })
    }

    /// The method that follows a quantile's `q`, if any does.
    fn method(&self, rest: &[Option<&ast::Expr>]) -> Result<QuantileMethod, QueryError> {
        match rest {
            [] => Ok(QuantileMethod::Linear),
            [Some(ast::Expr::Value(ast::ValueWithSpan { value: ast::Value::SingleQuotedString(text), span }))] => {
                quantile_method(&Name::new(text, span.start.into()))
            }
            _ => Err(self.misuse()),
        }
    }

    fn misuse(&self) -> QueryError {
        Mistake::Arguments { function: self.name.text.to_lowercase(), usage: self.function.usage() }.at(self.name.place)
    }
}

impl Lowering {
    pub(super) fn call(&mut self, call: &ast::Function) -> Result<Term, QueryError> {
        let call = Invocation::of(call)?;
        let place = call.name.place;
        let mut quantiles = None;
        let (reduction, arguments) = match (call.function, &call.arguments[..]) {
            (Function::Group(grouper), arguments) => {
                let lower = |argument: &Option<_>| self.term(argument.ok_or_else(|| call.misuse())?);
                let arguments: Vec<Term> = arguments.iter().map(lower).collect::<Result<_, _>>()?;
                return Ok(groups::call(grouper, &arguments)?.ok_or_else(|| call.misuse())?.at(place));
            }
            (Function::Field(field), [Some(time)]) => {
                return groups::field(field, self.term(time)?, place).ok_or_else(|| call.misuse());
            }
            (Function::Index, [Some(dimension)]) => {
                return match self.term(dimension)?.kind {
                    TermKind::Column(name) => Ok(TermKind::Index(name).at(place)),
                    _ => Err(call.misuse()),
                };
            }
            (Function::CellArea, []) => return Ok(TermKind::CellArea.at(place)),
            (Function::Scalar(operation), arguments) if operation.takes(arguments.len()) => {
                let arguments: Option<Vec<_>> = arguments.iter().copied().collect();
                return self.scalar(operation, &arguments.ok_or_else(|| call.misuse())?, place);
            }
            (Function::Reduce(Reduction::Count), [None]) => (Reduction::Count, vec![TermKind::Integer(1).at(place)]),
            (Function::CountIf, [Some(condition)]) => {
                (Reduction::CountIf, vec![self.condition(condition, "count_if")?])
            }
            (Function::Reduce(reduction), [Some(argument)]) => (reduction, vec![self.term(argument)?]),
            (Function::Pair(reduction), [Some(first), Some(second)]) => {
                (reduction, vec![self.term(first)?, self.term(second)?])
            }
            (Function::Quantile, [Some(argument), Some(q), method @ ..]) => {
                let q = match q {
                    ast::Expr::Array(list) => quantiles.insert(self.probabilities(&call, &list.elem)?)[0],
                    q => self.probability(&call, q)?,
                };
                (Reduction::Quantile { q, method: call.method(method)? }, vec![self.term(argument)?])
            }
            _ => return Err(call.misuse()),
        };
        let filter = call.filter.map(|filter| self.condition(filter, "FILTER")).transpose()?;
        filter.iter().chain(&arguments).try_for_each(|term| forbid_aggregates(term, "inside another aggregate"))?;
        let name = call.name.text.to_lowercase();
        Ok(TermKind::Aggregate(Box::new(Call { name, reduction, arguments, quantiles, filter })).at(place))
    }

    /// A list of quantiles, which is not empty.
    fn probabilities(&mut self, call: &Invocation<'_>, list: &[ast::Expr]) -> Result<Vec<f64>, QueryError> {
        limits::QUANTILES.check(list.len(), start(list.first().ok_or_else(|| call.misuse())?))?;
        self.layers = self.layers.max(list.len());
        list.iter().map(|q| self.probability(call, q)).collect()
    }

    fn probability(&mut self, call: &Invocation<'_>, q: &ast::Expr) -> Result<f64, QueryError> {
        let Term { kind, place } = self.unplanned(q)?;
        let q = match kind {
            TermKind::Integer(q) => q as f64,
            TermKind::Real(q) => q,
            _ => return Err(call.misuse()),
        };
        match q {
            0.0..=1.0 => Ok(q),
            // Rounded, since 99.9 / 100 is 0.9990000000000001.
            1.0..=100.0 => Err(Mistake::QuantilePercent { percent: q, fraction: (q * 1e10).round() / 1e12 }.at(place)),
            _ => Err(Mistake::QuantileRange(q).at(place)),
        }
    }
}
