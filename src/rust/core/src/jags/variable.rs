//! A named array of nodes. Its first index runs fastest, and places count from zero.

use super::expressions::Expr;

#[derive(Debug, Clone, Default)]
pub struct Variable {
    pub name: String,
    /// None while its size is not known.
    pub extents: Vec<usize>,
    /// `None` in a hole.
    pub values: Vec<Option<Expr>>,
}

/// The places of the first and last elements of a block of neighbours.
pub type Corners = [u32; 2];

impl Variable {
    pub fn shape(&mut self, extents: Vec<usize>) {
        self.values = vec![None; extents.iter().product()];
        self.extents = extents;
    }

    fn indices(&self, mut place: usize) -> impl Iterator<Item = usize> + '_ {
        self.extents.iter().map(move |extent| {
            let index = place % extent;
            place /= extent;
            index
        })
    }

    /// For each index, the first and the last of a block.
    fn ranges(&self, [first, last]: Corners) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.indices(first as usize).zip(self.indices(last as usize))
    }

    pub fn extents_of(&self, corners: Corners) -> Vec<usize> {
        self.ranges(corners).map(|(first, last)| last + 1 - first).collect()
    }

    /// The places of a block's elements.
    pub fn places(&self, corners: Corners) -> Vec<usize> {
        let mut places = vec![corners[0] as usize];
        if corners[0] != corners[1] {
            let mut stride = 1;
            for (extent, count) in self.extents.iter().zip(self.extents_of(corners)) {
                places =
                    (0..count).flat_map(|k| places.iter().map(move |it| it + k * stride)).collect();
                stride *= extent;
            }
        }
        places
    }

    /// Such as `B[1,2:3]`. An array of one element has no brackets.
    pub fn label(&self, corners: Corners) -> String {
        if self.values.len() <= 1 {
            return self.name.clone();
        }
        let range = |(first, last): (usize, usize)| match first == last {
            true => format!("{}", first + 1),
            false => format!("{}:{}", first + 1, last + 1),
        };
        format!("{}[{}]", self.name, self.ranges(corners).map(range).collect::<Vec<_>>().join(","))
    }

    pub fn label_at(&self, place: usize) -> String {
        self.label([place as u32; 2])
    }
}

/// Such as `3 x 4`.
pub fn size_text(extents: &[usize]) -> String {
    match extents {
        [] => "1".into(),
        _ => extents.iter().map(usize::to_string).collect::<Vec<_>>().join(" x "),
    }
}

pub fn without_ones(extents: &[usize]) -> Vec<usize> {
    extents.iter().copied().filter(|&extent| extent != 1).collect()
}
