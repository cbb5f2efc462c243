//! The part of the spectrum that the iteration is working on, and which Ritz pairs come first.

/// Pairs below the pole count as this much nearer: once they are locked, the rest is an exterior problem.
const LOWER_SIDE: f64 = 0.3;

/// A closed interval, either end of which may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub lower: f64,
    pub upper: f64,
}

impl Span {
    pub fn contains(self, value: f64) -> bool {
        value.is_finite() && self.lower <= value && value <= self.upper
    }

    /// Zero inside.
    pub fn distance(self, value: f64) -> f64 {
        (self.lower - value).max(value - self.upper).max(0.0)
    }
}

/// Ends a region at the `count`-th known eigenvalue from `from` up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cut {
    pub from: f64,
    pub count: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Region {
    pub span: Span,
    pub cuts: Vec<Cut>,
    /// Locked vectors below this are far enough from the pole to be left out of the deflation.
    pub floor: f64,
    /// Pairs are taken by their distance from here; without it, from the lowest up.
    pub centre: Option<f64>,
    /// Whether a settled pair is wanted below the span, as one is above.
    pub is_open_below: bool,
}

impl Region {
    pub fn whole(span: Span) -> Self {
        Self {
            span,
            cuts: Vec::new(),
            floor: f64::NEG_INFINITY,
            centre: None,
            is_open_below: span.lower.is_finite(),
        }
    }

    /// The span, cut short by what is known. `margin` keeps a cut clear of the value it is made at.
    pub fn wanted(
        &self,
        locked: impl Iterator<Item = f64>,
        ritz: &[f64],
        margin: impl Fn(f64) -> f64,
    ) -> Span {
        let mut span = self.span;
        if !self.cuts.is_empty() {
            let mut known: Vec<f64> =
                locked.chain(ritz.iter().copied().filter(|&value| span.contains(value))).collect();
            known.sort_by(f64::total_cmp);
            for cut in &self.cuts {
                let first = known.partition_point(|&value| value < cut.from);
                if let Some(&last) = known.get(first.saturating_add(cut.count - 1)) {
                    span.upper = span.upper.min(last + margin(last));
                }
            }
        }
        span
    }

    /// The finite Ritz values in the order they deserve work: the wanted ones, the nearest on each
    /// side, and the rest by their distance.
    pub fn rank(&self, wanted: Span, values: &[f64]) -> Vec<usize> {
        let neighbours = self.neighbours(wanted, values);
        let key = |&index: &usize| match values[index] {
            value if wanted.contains(value) => {
                (0, self.centre.map_or(value, |centre| (value - centre).max(LOWER_SIDE * (centre - value))))
            }
            value => (if neighbours.contains(&Some(index)) { 1 } else { 2 }, wanted.distance(value)),
        };
        let mut order: Vec<usize> = (0..values.len()).filter(|&index| values[index].is_finite()).collect();
        order.sort_by(|a, b| key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)));
        order
    }

    /// Among ascending `values`, the nearest below and above `wanted` that have to settle.
    pub fn neighbours(&self, wanted: Span, values: &[f64]) -> [Option<usize>; 2] {
        let below = values.iter().rposition(|&value| value < wanted.lower).filter(|_| self.is_open_below);
        [below, values.iter().position(|&value| value > wanted.upper && value.is_finite())]
    }
}
