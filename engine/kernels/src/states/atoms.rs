//! Splits an axis into atoms: sets of positions that are in exactly the same groups.

use arrayjob_array::{Grouping, PackedNumbers, Positions};

/// The atoms along one axis.
#[derive(Clone, Debug)]
pub(crate) enum Atoms {
    /// Neighbours, `size` at a time.
    Tiles { count: usize, size: usize },
    Listed {
        count: usize,
        segments: Segments,
        /// The atom of each segment.
        of: PackedNumbers,
        /// The atoms of each group, each as often as the group counts it.
        groups: Vec<Vec<usize>>,
    },
}

/// The starts of the stretches of an axis within which no group begins or ends. If those would be short there is no
/// list, and each position is a segment.
#[derive(Clone, Debug)]
pub(crate) struct Segments(Option<Vec<usize>>);

impl Segments {
    /// The least mean length of the groups' runs at which a list saves memory.
    const LEAST_RUN: usize = 8;

    fn new(len: usize, members: &[Positions]) -> Self {
        Self((members.iter().map(Positions::run_count).sum::<usize>() < len / Self::LEAST_RUN).then(|| {
            let edges = members.iter().flat_map(Positions::runs).flat_map(|run| [run.start, run.end]);
            let mut starts: Vec<usize> = [0].into_iter().chain(edges).filter(|&edge| edge < len).collect();
            starts.sort_unstable();
            starts.dedup();
            starts
        }))
    }

    /// How many start before a position.
    fn before(&self, position: usize) -> usize {
        self.0.as_ref().map_or(position, |starts| starts.partition_point(|&start| start < position))
    }

    fn start(&self, segment: usize) -> usize {
        self.0.as_ref().map_or(segment, |starts| starts[segment])
    }

    /// Those that make up a group.
    fn of(&self, group: &Positions) -> impl Iterator<Item = usize> {
        group.runs().flat_map(|run| self.before(run.start)..self.before(run.end))
    }
}

impl Atoms {
    pub(crate) fn new(grouping: &Grouping) -> Self {
        match grouping {
            Grouping::Tiles { size, .. } => Self::Tiles { count: grouping.groups(), size: *size },
            Grouping::Windows { len, .. } => Self::Tiles { count: *len, size: 1 },
            Grouping::Listed { len, members } => Self::listed(*len, members),
        }
    }

    /// Starts with one class of segments, and lets each group split the classes that it touches.
    fn listed(len: usize, members: &[Positions]) -> Self {
        let segments = Segments::new(len, members);
        let mut of = PackedNumbers::zeros(segments.before(len));
        // For each class, the last group that split it, and the class to which that group's members went.
        let mut splits = vec![None];
        for (group, positions) in members.iter().enumerate() {
            for segment in segments.of(positions) {
                let class = of.get(segment);
                let part = match splits[class] {
                    Some((by, part)) if by == group => part,
                    _ => {
                        splits[class] = Some((group, splits.len()));
                        splits.push(None);
                        splits.len() - 1
                    }
                };
                of.set(segment, part);
            }
        }
        // Numbering atoms as the groups meet them makes disjoint groups their own atoms.
        let (mut atoms, mut count) = (vec![None; splits.len()], 0);
        let mut atom = |class: usize, segment: usize| {
            let (atom, first) = *atoms[class].get_or_insert((count, segment));
            count = count.max(atom + 1);
            (atom, first == segment)
        };
        let firsts = |group| {
            let atoms = segments.of(group).map(|segment| atom(of.get(segment), segment));
            atoms.filter_map(|(atom, is_first)| is_first.then_some(atom)).collect()
        };
        let groups = members.iter().map(firsts).collect();
        (0..segments.before(len)).for_each(|segment| of.set(segment, atom(of.get(segment), segment).0));
        Self::Listed { count, segments, of, groups }
    }

    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Tiles { count, .. } | Self::Listed { count, .. } => *count,
        }
    }

    /// The atom of `position`, and where its run of positions ends, at `limit` at the latest.
    pub(crate) fn run(&self, position: usize, limit: usize) -> (usize, usize) {
        match self {
            Self::Tiles { size, .. } => (position / size, (position / size + 1).saturating_mul(*size).min(limit)),
            Self::Listed { segments, of, .. } => {
                let own = segments.before(position + 1) - 1;
                let next = (own + 1..segments.before(limit)).find(|&next| of.get(next) != of.get(own));
                (of.get(own), next.map_or(limit, |next| segments.start(next)))
            }
        }
    }

    /// The atom of a group that overlaps no other, unless the group is empty.
    pub(crate) fn of_group(&self, group: usize) -> Option<usize> {
        match self {
            Self::Tiles { .. } => Some(group),
            Self::Listed { groups, .. } => groups[group].first().copied(),
        }
    }

    /// The atoms of any group, each as often as the group counts it.
    pub(crate) fn in_group(&self, grouping: &Grouping, group: usize) -> Vec<usize> {
        match (self, grouping) {
            (Self::Listed { groups, .. }, _) => groups[group].clone(),
            (_, Grouping::Windows { .. }) => grouping.members(group).iter().collect(),
            _ => vec![group],
        }
    }

    /// Whether each group is the atom of the same number.
    pub(crate) fn are_groups(&self, grouping: &Grouping) -> bool {
        match self {
            Self::Tiles { .. } => matches!(grouping, Grouping::Tiles { .. }),
            Self::Listed { count, groups, .. } => {
                *count == groups.len() && groups.iter().enumerate().all(|(group, atoms)| *atoms == [group])
            }
        }
    }
}
