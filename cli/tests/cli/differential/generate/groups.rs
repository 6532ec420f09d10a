//! GROUP BY terms.

use super::Author;
use crate::differential::syntax::{Group, Term, Window};
use crate::differential::table::{Dimension, Grade};

const FIELDS: [&str; 7] = ["year", "month", "day", "hour", "dayofyear", "monthday", "season"];

impl Author<'_> {
    /// Terms of every kind, in any order.
    pub(super) fn groups(&mut self) -> Vec<Group> {
        let mut groups = Vec::new();
        for dimension in self.table.dimensions.clone() {
            let name = dimension.name.clone();
            if !dimension.instants.is_empty() && !self.one_in(3) {
                groups.extend(self.by_date(&dimension));
                continue;
            }
            groups.push(match self.random.u8(..8) {
                0..3 => continue,
                3 if name != "season" => Group::Tile(name, self.random.usize(1..=dimension.values.len().min(9) + 1)),
                4 => Group::Rolling(name, self.window()),
                _ => Group::Each(name),
            });
        }
        let mut keyed = Vec::new();
        for _ in 0..self.pick(&[0, 0, 0, 0, 0, 1, 1, 2]) {
            if let Some(Term::Column(name)) = self.column(Grade::Exact)
                && !keyed.contains(&name)
            {
                keyed.push(name.clone());
                let (column, width) = (Term::Column(name.clone()), Term::Number(self.pick(&[0.5, 2.0, 3.0, 8.0])));
                groups.push(match self.random.u8(..3) {
                    0 => Group::Key(name, column),
                    1 => Group::Key(format!("{name}_bin"), Term::Call("bin", vec![column, width])),
                    _ => {
                        let function = self.pick(&["? > ?", "? % ?", "least"]);
                        Group::Alias(format!("{name}_key"), Term::Call(function, vec![column, self.leaf()]))
                    }
                });
            }
        }
        self.random.shuffle(&mut groups);
        groups
    }

    /// Terms whose result can be joined with their input.
    pub(super) fn climatology(&mut self) -> Vec<Group> {
        let names = self.table.dimensions.iter().skip(1).map(|dimension| dimension.name.clone());
        let mut groups: Vec<Group> = names.map(Group::Each).collect();
        groups.retain(|_| !self.one_in(4));
        match self.random.u8(..6) {
            0 if !groups.is_empty() => {}
            1 => groups.push(Group::Rolling("time".into(), self.window())),
            2 => groups.push(Group::Field(self.pick(&FIELDS), Some(self.window()))),
            _ => groups.push(Group::Field(self.pick(&FIELDS), None)),
        }
        groups
    }

    /// An aggregate plus the value of one of the terms.
    pub(super) fn labelled(&mut self, groups: &[Group]) -> Option<(Term, Grade)> {
        let label = match self.random.choice(groups)? {
            Group::Each(name) if self.table.element(name).is_some() => Term::Column(name.clone()),
            Group::Key(_, key @ Term::Column(_)) => key.clone(),
            _ => return None,
        };
        // A product has no units. Degrees may not be added to a value in other units, such as a median of counts.
        let label = Term::Call("? * ?", vec![label, Term::Number(1.0)]);
        Some((Term::Call("? + ?", vec![self.exact_summary(), label]), Grade::Rounded))
    }

    fn window(&mut self) -> Window {
        let reaching = Window::Reaching(self.random.usize(..5), self.random.usize(..3));
        if self.random.bool() { reaching } else { Window::Centred(self.random.usize(1..7)) }
    }

    fn by_date(&mut self, time: &Dimension) -> Vec<Group> {
        let mut fields: Vec<&str> = FIELDS.into_iter().filter(|field| self.table.axis(field).is_none()).collect();
        self.random.shuffle(&mut fields);
        let mut units = vec!["year", "season", "month", "day"];
        units.extend(self.table.calendar.is_gregorian().then_some("week"));
        units.extend((time.instants[time.instants.len() - 1] - time.instants[0] < 500.0).then_some("hour"));
        let (period, field) = (Group::Period(self.pick(&units)), Group::Field(fields[0], None));
        match self.random.u8(..10) {
            0..3 => vec![period],
            3..5 => vec![field],
            5..7 => vec![Group::Field(fields[0], Some(self.window()))],
            7 => vec![field, Group::Field(fields[1], None)],
            8 => vec![field, Group::Tile("time".into(), self.random.usize(2..20))],
            _ => vec![field, period],
        }
    }
}
