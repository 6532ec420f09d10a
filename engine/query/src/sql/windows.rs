//! Lowers calls of window functions.

use arrayjob_kernels::functions::AggregateFunction;
use sqlparser::ast;

use super::calls::Invocation;
use super::limits;
use super::terms::{Lowering, start};
use crate::QueryError;
use crate::error::{Mistake, Place, SeriesMistake};
use crate::functions::{Function, WindowKind};
use crate::syntax::{Call, Exceedance, Frame, Name, Order, Over, Shift, Term, TermKind, Windowed};

/// The widest window of days from which a calendar day's quantile is taken.
const MOST_DAYS: usize = 91;

impl Lowering {
    pub(super) fn window(&mut self, call: &Invocation<'_>) -> Result<Term, QueryError> {
        use WindowKind::{Exceeds, FallsBelow, FirstValue, Lag, LastValue, Lead, RunLength};
        let function = match (call.function, &call.arguments[..]) {
            (Function::Aggregate(function), _) => Windowed::Aggregate(self.aggregate(function, call)?),
            (Function::Rank(function), []) => Windowed::Rank(function),
            (Function::Window(kind @ (Lag | Lead)), [Some(value), rest @ ..])
                if rest.len() <= 2 && !rest.contains(&None) =>
            {
                let offset =
                    rest.first().copied().flatten().map_or(Ok(1), |offset| self.count(call, offset, usize::MAX))?;
                if call.ignores_nulls {
                    limits::STATE.check(offset, call.name.place)?;
                }
                let default = rest.get(1).copied().flatten().map(|default| self.term(default)).transpose()?;
                Windowed::Shift(Shift {
                    value: self.term(value)?,
                    offset,
                    default,
                    is_lead: kind == Lead,
                    ignores_nulls: call.ignores_nulls,
                })
            }
            (Function::Window(kind @ (FirstValue | LastValue)), [Some(value)]) => {
                let function = AggregateFunction::named(if kind == FirstValue { "first" } else { "last" })
                    .expect("it is built in");
                let end = Call::new(&call.name.text, function, vec![self.repeated(value, 3)?]);
                if call.ignores_nulls { Windowed::Aggregate(end) } else { Windowed::End(end) }
            }
            (Function::Window(RunLength), [Some(condition)]) => {
                Windowed::RunLength(self.condition(condition, "run_length")?)
            }
            (Function::Window(kind @ (Exceeds | FallsBelow)), [Some(value), Some(q)]) if call.over.is_none() => {
                let base = call.option("base").map(|base| self.texts(base)).transpose()?.flatten();
                let bootstrap = call.option("bootstrap").map(|it| self.unplanned(it)).transpose()?;
                let TermKind::Truth(resamples) = bootstrap.map_or(TermKind::Truth(true), |term| term.kind) else {
                    return Err(call.misuse());
                };
                Windowed::Exceeds(Exceedance {
                    value: self.term(value)?,
                    q: self.probability(call, q)?,
                    base: base.and_then(|years| <[Name; 2]>::try_from(years).ok()).ok_or_else(|| call.misuse())?,
                    days: call.option("days").map_or(Ok(5), |days| self.count(call, days, MOST_DAYS))?,
                    is_below: kind == FallsBelow,
                    resamples,
                })
            }
            (Function::Window(_) | Function::Rank(_), _) => return Err(call.misuse()),
            _ => return Err(SeriesMistake::NotAWindow(call.name.text.clone()).at(call.name.place)),
        };
        self.over(call, function)
    }

    /// A function with the window that a call has.
    pub(super) fn over(&mut self, call: &Invocation<'_>, function: Windowed) -> Result<Term, QueryError> {
        let (name, place) = (call.name.text.to_lowercase(), call.name.place);
        let (partitions, order, frame) = match call.over {
            None => (&[][..], None, None),
            Some(ast::WindowType::WindowSpec(ast::WindowSpec {
                window_name: None,
                partition_by,
                order_by,
                window_frame,
            })) => (&partition_by[..], self.order(order_by)?, window_frame.as_ref()),
            Some(_) => {
                let (what, instead) = ("a named window", "write it out after OVER");
                return Err(Mistake::UnsupportedForm { what, instead }.at(place));
            }
        };
        let takes_frame = order.is_some() && matches!(function, Windowed::Aggregate(_) | Windowed::End(_));
        let up_to_the_cell = Frame { start: None, end: order.as_ref().map(|_| 0) };
        let frame = frame.map_or(Ok(up_to_the_cell), |frame| self.frame(frame, place))?;
        let mistake = match (&function, &order) {
            _ if frame != up_to_the_cell && !takes_frame => Some(SeriesMistake::MisplacedFrame),
            (Windowed::Aggregate(call), None) if call.is_ordered() && call.order.is_none() => {
                Some(SeriesMistake::NoWindow(name.clone()))
            }
            (Windowed::Aggregate(Call { list: Some(_), .. }), _) => {
                let (what, instead) = ("a list in a window", "write one number");
                return Err(Mistake::UnsupportedForm { what, instead }.at(place));
            }
            (Windowed::End(_) | Windowed::Shift(_) | Windowed::RunLength(_), None) => {
                Some(SeriesMistake::NoWindow(name.clone()))
            }
            (Windowed::Rank(_), None) => Some(SeriesMistake::NoRanking(name.clone())),
            _ => None,
        };
        mistake.map_or(Ok(()), |mistake| Err(mistake.at(place)))?;
        let partitions = partitions.iter().map(|term| self.term(term)).collect::<Result<_, _>>()?;
        Ok(TermKind::Over(Box::new(Over { name, function, partitions, order, frame })).at(place))
    }

    pub(super) fn order(&mut self, terms: &[ast::OrderByExpr]) -> Result<Option<Order>, QueryError> {
        let Some(ast::OrderByExpr { expr, options, with_fill }) = terms.first() else { return Ok(None) };
        if terms.len() > 1
            || with_fill.is_some()
            || options.nulls_first.is_some()
            || matches!(options.sort, Some(ast::OrderBySort::Using(_)))
        {
            let (what, instead) = ("this ORDER BY in a call or a window", "write one term, and perhaps DESC");
            return Err(Mistake::UnsupportedForm { what, instead }.at(start(expr)));
        }
        Ok(Some(Order { term: self.term(expr)?, descending: matches!(options.sort, Some(ast::OrderBySort::Desc)) }))
    }

    /// No two positions are equal in the order, so the units matter only to a frame that has a number.
    fn frame(
        &mut self,
        ast::WindowFrame { units, start_bound, end_bound }: &ast::WindowFrame,
        place: Place,
    ) -> Result<Frame, QueryError> {
        use ast::WindowFrameBound::{CurrentRow, Following, Preceding};
        let mut offset = |bound: &ast::WindowFrameBound, is_end: bool| {
            let (rows, sign) = match (bound, is_end) {
                (CurrentRow, _) => return Ok(Some(0)),
                (Preceding(None), false) | (Following(None), true) => return Ok(None),
                (Preceding(rows), _) => (rows, -1),
                (Following(rows), _) => (rows, 1),
            };
            match rows
                .as_ref()
                .filter(|_| *units != ast::WindowFrameUnits::Range)
                .map(|rows| self.unplanned(rows))
                .transpose()?
            {
                Some(Term { kind: TermKind::Integer(rows @ 0..), .. }) => Ok(Some(sign * rows)),
                _ => Err(SeriesMistake::Frame.at(place)),
            }
        };
        let (start, end) = (offset(start_bound, false)?, offset(end_bound.as_ref().unwrap_or(&CurrentRow), true)?);
        if start.zip(end).is_some_and(|(start, end)| start > end) {
            Err(SeriesMistake::Frame.at(place))
        } else {
            Ok(Frame { start, end })
        }
    }
}
