//! An order of elimination that keeps a factor sparse.

/// By approximate minimum degree. `neighbours` has each column's rows, on both sides of the
/// diagonal, ascending. Returns the columns in their new order.
pub fn fill_reducing_order(neighbours: &[Vec<u32>]) -> Vec<usize> {
    let (mut starts, mut rows) = (vec![0], Vec::new());
    for (k, column) in neighbours.iter().enumerate() {
        // The crate takes the diagonal for granted in its checks.
        let (above, below) = column.split_at(column.partition_point(|&row| (row as usize) < k));
        rows.extend(above.iter().chain(&[k as u32]).chain(below).map(|&row| row as usize));
        starts.push(rows.len());
    }
    match amd::order(neighbours.len(), &starts, &rows, &amd::Control::default()) {
        Ok((order, ..)) => order,
        Err(_) => (0..neighbours.len()).collect(),
    }
}
