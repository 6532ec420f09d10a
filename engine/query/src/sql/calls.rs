//! Lowers calls of functions.

use arrayjob_kernels::functions::{AggregateFunction, Parameter};
use sqlparser::ast::{self, Spanned};

use super::terms::{Lowering, forbid_aggregates, start};
use super::{excerpt, groups, limits};
use crate::error::{Mistake, Place};
use crate::functions::Function;
use crate::syntax::{Call, Name, Term, TermKind};
use crate::{QueryError, names};

/// The error for OVER after a function that has no window.
pub(super) fn no_window(place: Place) -> QueryError {
    let what = "OVER after any function but lag and sum";
    Mistake::UnsupportedForm { what, instead: "for a moving window, write GROUP BY rolling(dimension, n)" }.at(place)
}

/// A call of a known function, with no clause that the language lacks.
pub(super) struct Invocation<'a> {
    pub name: Name,
    pub function: Function,
    /// `None` stands for `*`.
    pub arguments: Vec<Option<&'a ast::Expr>>,
    pub filter: Option<&'a ast::Expr>,
    over: Option<&'a ast::WindowType>,
}

impl<'a> Invocation<'a> {
    fn of(call: &'a ast::Function) -> Result<Self, QueryError> {
        let ast::Function { name, uses_odbc_syntax, parameters, args, within_group, filter, null_treatment, over } =
            call;
        let place = name.span().start.into();
        let unsupported = |what: &str| Mistake::Unsupported(what.to_owned()).at(place);
        let name = Name::new(excerpt(name), place);
        if !within_group.is_empty() {
            let (what, instead) = ("WITHIN GROUP", "write quantile(x, q) or mode(x)");
            return Err(Mistake::UnsupportedForm { what, instead }.at(place));
        }
        let function = Function::named(&name).map_err(|error| if over.is_some() { no_window(place) } else { error })?;
        let ast::FunctionArguments::List(ast::FunctionArgumentList { duplicate_treatment, args, clauses }) = args
        else {
            return Err(unsupported("a sub-select"));
        };
        let is_distinct = matches!(duplicate_treatment, Some(ast::DuplicateTreatment::Distinct));
        let distinct = match function {
            Function::Aggregate(plain) if is_distinct => {
                AggregateFunction::named(&format!("{}_distinct", plain.name()))
            }
            _ => None,
        };
        let refused = [
            (*uses_odbc_syntax, "{fn …}"),
            (!matches!(parameters, ast::FunctionArguments::None), "a second list of arguments"),
            (null_treatment.is_some(), "IGNORE NULLS or RESPECT NULLS"),
            (is_distinct && distinct.is_none(), "DISTINCT in any function but count"),
            (filter.is_some() && !matches!(function, Function::Aggregate(_)), "FILTER without an aggregate"),
        ];
        if let Some((_, what)) = refused.into_iter().find(|(present, _)| *present) {
            return Err(unsupported(what));
        }
        if let Some(clause) = clauses.first() {
            return Err(unsupported(&format!("{} in a call", excerpt(clause))));
        }
        let function = distinct.map_or(function, Function::Aggregate);
        let arguments = args.iter().map(|argument| match argument {
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(expr)) => Ok(Some(expr)),
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard) => Ok(None),
            other => Err(unsupported(&format!("the argument {}", excerpt(other)))),
        });
        let arguments = arguments.collect::<Result<_, _>>()?;
        Ok(Self { name, function, arguments, filter: filter.as_deref(), over: over.as_ref() })
    }

    pub(super) fn misuse(&self) -> QueryError {
        self.function.misuse(&self.name.text, self.name.place)
    }
}

impl Lowering {
    pub(super) fn call(&mut self, call: &ast::Function) -> Result<Term, QueryError> {
        let call = Invocation::of(call)?;
        let place = call.name.place;
        if let Some(over) = call.over {
            return self.window(&call, over);
        }
        match (call.function, &call.arguments[..]) {
            (Function::Group(grouper), arguments) => {
                let lower = |argument: &Option<_>| self.term(argument.ok_or_else(|| call.misuse())?);
                let arguments: Vec<Term> = arguments.iter().map(lower).collect::<Result<_, _>>()?;
                Ok(groups::call(grouper, &arguments)?.ok_or_else(|| call.misuse())?.at(place))
            }
            (Function::Field(field), [Some(time)]) => {
                groups::field(field, self.term(time)?, place).ok_or_else(|| call.misuse())
            }
            (Function::Index, [Some(dimension)]) => match self.term(dimension)?.kind {
                TermKind::Column(name) => Ok(TermKind::Index(name).at(place)),
                _ => Err(call.misuse()),
            },
            (Function::CellArea, []) => Ok(TermKind::CellArea.at(place)),
            (Function::Scalar(operation), arguments) if operation.takes(arguments.len()) => {
                let arguments: Option<Vec<_>> = arguments.iter().copied().collect();
                self.scalar(operation, &arguments.ok_or_else(|| call.misuse())?, place)
            }
            (Function::Aggregate(function), _) => {
                Ok(TermKind::Aggregate(Box::new(self.aggregate(function, &call)?)).at(place))
            }
            _ => Err(call.misuse()),
        }
    }

    /// Matches the arguments of a call with the parameters of its aggregate.
    fn aggregate(&mut self, function: &'static AggregateFunction, call: &Invocation<'_>) -> Result<Call, QueryError> {
        let parameters = || function.parameters.iter().filter(|parameter| **parameter != Parameter::StorageOrder);
        let required = parameters().filter(|parameter| !matches!(parameter, Parameter::Choice { .. }));
        if !(required.count()..=parameters().count()).contains(&call.arguments.len()) {
            return Err(call.misuse());
        }
        let (mut arguments, mut constants, mut quantiles) = (Vec::new(), Vec::new(), None);
        for (at, &parameter) in parameters().enumerate() {
            match (parameter, call.arguments.get(at)) {
                (Parameter::ValueOrStar, Some(None)) => arguments.push(TermKind::Integer(1).at(call.name.place)),
                (Parameter::Value | Parameter::ValueOrStar, Some(Some(value))) => arguments.push(self.term(value)?),
                (Parameter::Condition, Some(Some(test))) => arguments.push(self.condition(test, function.name())?),
                (Parameter::Probability, Some(Some(ast::Expr::Array(list)))) => {
                    constants.push(quantiles.insert(self.probabilities(call, &list.elem)?)[0]);
                }
                (Parameter::Probability, Some(Some(q))) => constants.push(self.probability(call, q)?),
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
        let filter = call.filter.map(|filter| self.condition(filter, "FILTER")).transpose()?;
        filter.iter().chain(&arguments).try_for_each(|term| forbid_aggregates(term, "inside another aggregate"))?;
        Ok(Call { name: call.name.text.to_lowercase(), function, arguments, constants, quantiles, filter })
    }

    /// A literal number, and where it stands.
    fn number(&mut self, call: &Invocation<'_>, number: &ast::Expr) -> Result<(f64, Place), QueryError> {
        let Term { kind, place } = self.unplanned(number)?;
        match kind {
            TermKind::Integer(number) => Ok((number as f64, place)),
            TermKind::Real(number) => Ok((number, place)),
            _ => Err(call.misuse()),
        }
    }

    /// A list of quantiles, which is not empty.
    fn probabilities(&mut self, call: &Invocation<'_>, list: &[ast::Expr]) -> Result<Vec<f64>, QueryError> {
        limits::QUANTILES.check(list.len(), start(list.first().ok_or_else(|| call.misuse())?))?;
        self.layers = self.layers.max(list.len());
        list.iter().map(|q| self.probability(call, q)).collect()
    }

    fn probability(&mut self, call: &Invocation<'_>, q: &ast::Expr) -> Result<f64, QueryError> {
        let (q, place) = self.number(call, q)?;
        match q {
            0.0..=1.0 => Ok(q),
            // Rounded, since 99.9 / 100 is 0.9990000000000001.
            1.0..=100.0 => Err(Mistake::QuantilePercent { percent: q, fraction: (q * 1e10).round() / 1e12 }.at(place)),
            _ => Err(Mistake::QuantileRange(q).at(place)),
        }
    }
}
