//! Finds the points near a point, in a plane without bounds.

use peerwatt_core::NodeId;
use rustc_hash::FxHashMap;

use crate::mobility::path::Point;

/// Square cells as wide as the search radius. Only those that hold a point take memory.
pub(super) struct Grid {
    radius: f64,
    cells: FxHashMap<[i32; 2], Vec<(NodeId, Point)>>,
}

impl Grid {
    pub(super) fn new(radius: f64) -> Self {
        Self { radius, cells: FxHashMap::default() }
    }

    fn cell(&self, point: Point) -> [i32; 2] {
        [point.x, point.y].map(|coordinate| (coordinate / self.radius).floor() as i32)
    }

    pub(super) fn insert(&mut self, node: NodeId, point: Point) {
        self.cells.entry(self.cell(point)).or_default().push((node, point));
    }

    /// Removes a node that was inserted at `point`.
    pub(super) fn remove(&mut self, node: NodeId, point: Point) {
        let cell = self.cell(point);
        let members = self.cells.get_mut(&cell).expect("the node was inserted here");
        members.retain(|&(member, _)| member != node);
        if members.is_empty() {
            self.cells.remove(&cell);
        }
    }

    /// Adds the nodes within the radius of `point` to `found`, and sorts that.
    pub(super) fn near(&self, point: Point, found: &mut Vec<NodeId>) {
        let [column, row] = self.cell(point);
        for cell in (-1..=1).flat_map(|right| (-1..=1).map(move |up| [column + right, row + up])) {
            for &(node, other) in self.cells.get(&cell).into_iter().flatten() {
                if (other - point).norm_squared() <= self.radius * self.radius {
                    found.push(node);
                }
            }
        }
        found.sort_unstable();
    }
}
