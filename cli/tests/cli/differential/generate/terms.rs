//! Expressions and conditions on cells.

use super::Author;
use crate::differential::syntax::Term;
use crate::differential::table::{Dimension, Element, Grade};

pub(super) const COMPARISONS: [&str; 6] = ["? = ?", "? <> ?", "? < ?", "? <= ?", "? > ?", "? >= ?"];
const STEPPED: [&str; 8] =
    ["- ?", "abs", "sign", "floor", "ceil", "round", "CAST(? AS DOUBLE)", "CAST(floor(?) AS BIGINT)"];
const SMOOTH: [&str; 12] = [
    "sqrt",
    "ln",
    "log10",
    "exp(-abs(?))",
    "pow(?, 2)",
    "sin",
    "tanh",
    "cos",
    "asin",
    "acos",
    "tan(radians(? % 45))",
    "degrees(atan(?))",
];

impl Author<'_> {
    pub(super) fn column(&mut self, grade: Grade) -> Option<Term> {
        let variables = self.table.variables.iter().filter(|variable| variable.grade == grade);
        let columns: Vec<Term> = variables.map(|variable| Term::Column(variable.name.clone())).collect();
        self.random.choice(columns)
    }

    pub(super) fn number(&mut self) -> Term {
        Term::Number(f64::from(self.random.i8(-6..=6)) / self.pick(&[1.0, 4.0]))
    }

    /// A small exact value. It mentions a column, as every table here has a dimension or an exact variable.
    pub(super) fn leaf(&mut self) -> Term {
        if self.has_dates() && self.one_in(12) {
            return Term::Field(self.pick(&["month", "day", "hour", "days_in_month"]));
        }
        self.column(Grade::Exact).unwrap_or_else(|| Term::Index(self.dimension().name))
    }

    pub(super) fn dimension(&mut self) -> Dimension {
        super::pick(self.random, &self.table.dimensions)
    }

    pub(super) fn exact(&mut self, depth: u8) -> Term {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf() };
        let (function, arguments) = match self.random.u8(..14) {
            0 | 1 => {
                let function = self.pick(&["? + ?", "? - ?", "least", "greatest", "coalesce", "nullif"]);
                (function, vec![self.exact(depth), if self.one_in(3) { self.number() } else { self.exact(depth) }])
            }
            2 => (self.pick(&["? * ?", "? % ?"]), vec![self.leaf(), self.leaf()]),
            3 => ("? / ?", vec![self.exact(depth), Term::Number(self.pick(&[2.0, -4.0]))]),
            4 | 5 => (self.pick(&STEPPED), vec![self.exact(depth)]),
            6 => ("CASE WHEN ? THEN ? ELSE ? END", vec![self.condition(depth), self.exact(depth), self.exact(depth)]),
            7 => ("CASE WHEN ? THEN ? END", vec![self.condition(depth), self.exact(depth)]),
            _ => return self.leaf(),
        };
        Term::Call(function, arguments)
    }

    /// An expression of any grade.
    pub(super) fn value(&mut self) -> (Term, Grade) {
        let grade = self.pick(&[Grade::Exact, Grade::Exact, Grade::Unbounded, Grade::Rounded]);
        let term = match (grade, self.column(grade)) {
            (Grade::Exact, _) | (Grade::Unbounded, None) => return (self.exact(2), Grade::Exact),
            (_, Some(column)) if self.random.bool() => column,
            (_, Some(column)) => Term::Call(self.pick(&["? - ?", "? * ?", "greatest"]), vec![self.leaf(), column]),
            (_, None) if self.one_in(4) => Term::Call("? / ?", vec![self.leaf(), self.leaf()]),
            (_, None) => Term::Call(self.pick(&SMOOTH), vec![self.leaf()]),
        };
        (term, grade)
    }

    /// It mentions a column, and is never an `AND` at the top.
    pub(super) fn condition(&mut self, depth: u8) -> Term {
        let (function, arguments) = match (self.random.u8(..12), depth.checked_sub(1)) {
            (0, Some(depth)) => ("? OR ?", vec![self.condition(depth), self.condition(depth)]),
            (1, Some(depth)) => {
                ("NOT ?", vec![Term::Call("? AND ?", vec![self.condition(depth), self.condition(depth)])])
            }
            (2, _) => (self.pick(&["? IS NULL", "? IS NOT NULL"]), vec![self.value_or_leaf()]),
            (3, _) => (self.pick(&["? IN (?, ?)", "? NOT IN (?, ?)"]), vec![self.leaf(), self.number(), self.number()]),
            (4, _) => ("? BETWEEN ? AND ?", vec![self.leaf(), Term::Number(-2.0), self.leaf()]),
            (9, _) if self.one_in(3) => ("? IS DISTINCT FROM ?", vec![self.leaf(), self.leaf()]),
            (5 | 6, _) => {
                let dimension = self.dimension();
                return self.selection(&dimension);
            }
            (7 | 8, _) => (self.pick(&COMPARISONS), vec![self.value_or_leaf(), self.exact(depth)]),
            _ => (self.pick(&COMPARISONS[1..]), vec![self.exact(depth), self.number()]),
        };
        Term::Call(function, arguments)
    }

    fn value_or_leaf(&mut self) -> Term {
        self.column(Grade::Unbounded).filter(|_| self.one_in(3)).unwrap_or_else(|| self.leaf())
    }

    /// A condition on one dimension.
    pub(super) fn selection(&mut self, dimension: &Dimension) -> Term {
        let mut places = [(); 2].map(|()| self.random.usize(..dimension.values.len()));
        places.sort_unstable();
        if !dimension.instants.is_empty() && !self.one_in(3) {
            let (calendar, instants) = (self.table.calendar, places.map(|at| dimension.instants[at]));
            if self.random.bool() {
                let parts = calendar.date(self.pick(&instants))[..self.random.usize(1..=3)].to_vec();
                return Term::Date(self.pick(&["=", "<>", "<", "<=", ">", ">="]), parts);
            }
            let field = self.pick(&["year", "month", "day", "hour", "dayofyear", "monthday"]);
            return self.within(Term::Field(field), instants.map(|instant| calendar.field(field, instant)));
        }
        let (name, values) = (dimension.name.clone(), places.map(|at| dimension.values[at]));
        match dimension.element {
            // Ends that a longitude is compared with wrap, and are made with the query.
            Some(_) if name == "lon" => Term::Call(
                self.pick(&COMPARISONS),
                vec![Term::Call("CAST(? AS DOUBLE)", vec![Term::Column(name)]), Term::Number(values[0])],
            ),
            // The shortest decimal is not the stored value until it is rounded to float32.
            Some(Element::Float32) if self.random.bool() => {
                self.within(Term::Column(name), values.map(|value| (value as f32).to_string().parse().unwrap()))
            }
            Some(_) if self.random.bool() => self.within(Term::Column(name), values),
            _ if self.one_in(3) => {
                let rest = Term::Call("? % ?", vec![Term::Index(name), Term::Number(self.pick(&[2.0, 3.0, 5.0]))]);
                self.within(rest, [0.0, 1.0])
            }
            _ => self.within(Term::Index(name), places.map(|at| at as f64)),
        }
    }

    fn within(&mut self, term: Term, [a, b]: [f64; 2]) -> Term {
        if self.one_in(3) {
            return Term::Call(self.pick(&COMPARISONS), vec![term, Term::Number(a)]);
        }
        let function = self.pick(&["? BETWEEN ? AND ?", "? BETWEEN ? AND ?", "? IN (?, ?)", "? NOT IN (?, ?)"]);
        Term::Call(function, vec![term, Term::Number(a.min(b)), Term::Number(a.max(b))])
    }
}
