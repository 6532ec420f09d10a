//! Lowers calls of functions, and the terms of GROUP BY.

use arrayjob_array::QuantileMethod;
use sqlparser::ast::{self, Spanned};

use super::excerpt;
use super::terms::{Lowering, forbid_aggregates, start};
use crate::QueryError;
use crate::error::{Mistake, Place};
use crate::functions::{Function, Reduction, quantile_method};
use crate::syntax::{Call, GroupRule, GroupTerm, Name, Term, TermKind};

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
        let function = Function::named(&name)?;
        let ast::FunctionArguments::List(ast::FunctionArgumentList { duplicate_treatment, args, clauses }) = args
        else {
            return Err(unsupported("a sub-select"));
        };
        let refused = [
            (*uses_odbc_syntax, "{fn …}"),
            (!matches!(parameters, ast::FunctionArguments::None), "a second list of arguments"),
            (!within_group.is_empty(), "WITHIN GROUP"),
            (null_treatment.is_some(), "IGNORE NULLS or RESPECT NULLS"),
            (over.is_some(), "OVER"),
            (matches!(duplicate_treatment, Some(ast::DuplicateTreatment::Distinct)), "DISTINCT"),
            (
                filter.is_some() && !matches!(function, Function::Reduce(_) | Function::Quantile),
                "FILTER without an aggregate",
            ),
        ];
        if let Some((_, what)) = refused.into_iter().find(|(present, _)| *present) {
            return Err(unsupported(what));
        }
        if let Some(clause) = clauses.first() {
            return Err(unsupported(&format!("{} in a call", excerpt(clause))));
        }
        let arguments = args.iter().map(|argument| match argument {
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(expr)) => Ok(Some(expr)),
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard) => Ok(None),
            other => Err(unsupported(&format!("the argument {}", excerpt(other)))),
        });
        Ok(Self { name, function, arguments: arguments.collect::<Result<_, _>>()?, filter: filter.as_deref() })
    }

    fn misuse(&self) -> QueryError {
        Mistake::Arguments { function: self.name.text.to_lowercase(), usage: self.function.usage() }.at(self.name.place)
    }
}

impl Lowering {
    pub(super) fn call(&mut self, call: &ast::Function) -> Result<Term, QueryError> {
        let call = Invocation::of(call)?;
        let place = call.name.place;
        let (reduction, argument) = match (call.function, &call.arguments[..]) {
            (Function::Tile, _) => return Err(Mistake::MisplacedTile.at(place)),
            (Function::Index | Function::Field(_), [Some(dimension)]) => {
                return match (call.function, self.term(dimension)?.kind) {
                    (Function::Field(field), TermKind::Column(name)) => Ok(TermKind::Field(field, name).at(place)),
                    (_, TermKind::Column(name)) => Ok(TermKind::Index(name).at(place)),
                    _ => Err(call.misuse()),
                };
            }
            (Function::Reduce(Reduction::Count), [None]) => (Reduction::Count, TermKind::Integer(1).at(place)),
            (Function::Reduce(reduction), [Some(argument)]) => (reduction, self.term(argument)?),
            (Function::Quantile, [Some(argument), Some(q), method @ ..]) => {
                (self.quantile(&call, q, method)?, self.term(argument)?)
            }
            _ => return Err(call.misuse()),
        };
        let filter = call.filter.map(|filter| self.condition(filter, "FILTER")).transpose()?;
        filter.iter().chain([&argument]).try_for_each(|term| forbid_aggregates(term, "inside another aggregate"))?;
        let name = call.name.text.to_lowercase();
        Ok(TermKind::Aggregate(Box::new(Call { name, reduction, arguments: vec![argument], quantiles: None, filter }))
            .at(place))
    }

    pub(super) fn group_term(&mut self, expr: &ast::Expr) -> Result<GroupTerm, QueryError> {
        if let ast::Expr::Function(call) = expr
            && let call = Invocation::of(call)?
            && call.function == Function::Tile
        {
            if let [Some(dimension), Some(size)] = call.arguments[..]
                && let TermKind::Column(dimension) = self.term(dimension)?.kind
                && let TermKind::Integer(size @ 1..) = self.term(size)?.kind
            {
                return Ok(GroupTerm { dimension, rule: GroupRule::Tile(usize::try_from(size).unwrap_or(usize::MAX)) });
            }
            return Err(call.misuse());
        }
        let term = self.term(expr)?;
        forbid_aggregates(&term, "in GROUP BY")?;
        let what = match term.kind {
            TermKind::Column(dimension) => return Ok(GroupTerm { dimension, rule: GroupRule::Each }),
            TermKind::Integer(_) => "GROUP BY a position in the SELECT list",
            _ => "GROUP BY an expression",
        };
        Err(Mistake::UnsupportedForm { what, instead: "write a dimension, or tile(dimension, n)" }.at(term.place))
    }

    fn quantile(
        &mut self,
        call: &Invocation<'_>,
        q: &ast::Expr,
        method: &[Option<&ast::Expr>],
    ) -> Result<Reduction, QueryError> {
        if let ast::Expr::Array(_) = q {
            let (what, instead) = ("a list of quantiles", "call quantile once for each");
            return Err(Mistake::UnsupportedForm { what, instead }.at(start(q)));
        }
        let Term { kind, place } = self.term(q)?;
        let q = match kind {
            TermKind::Integer(q) => probability(q as f64, place)?,
            TermKind::Real(q) => probability(q, place)?,
            _ => return Err(call.misuse()),
        };
        let method = match method {
            [] => QuantileMethod::Linear,
            [Some(ast::Expr::Value(ast::ValueWithSpan { value: ast::Value::SingleQuotedString(text), span }))] => {
                quantile_method(&Name::new(text.clone(), span.start.into()))?
            }
            _ => return Err(call.misuse()),
        };
        Ok(Reduction::Quantile { q, method })
    }
}

fn probability(q: f64, place: Place) -> Result<f64, QueryError> {
    match q {
        0.0..=1.0 => Ok(q),
        // Rounded, since 99.9 / 100 is 0.9990000000000001.
        1.0..=100.0 => Err(Mistake::QuantilePercent { percent: q, fraction: (q * 1e10).round() / 1e12 }.at(place)),
        _ => Err(Mistake::QuantileRange(q).at(place)),
    }
}
