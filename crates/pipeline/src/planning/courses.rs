//! An operation as users read it: the set points of each device, and what was lost or overloaded.

use gustflow_dispatch::{Operation, Problem};
use gustflow_grid::Case;
use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Serialize};

/// One kind and id over the steps.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Course {
    pub kind: String,
    pub id: String,
    /// None where it has no row.
    pub mw: Vec<Option<f64>>,
}

impl Course {
    /// `injections_mw` is injector × step.
    pub fn of_devices(problem: &Problem, injections_mw: ArrayView2<f64>) -> Vec<Self> {
        let devices = problem
            .injectors()
            .zip(injections_mw.rows())
            .take(problem.device_count());
        devices
            .map(|(label, mw)| Self {
                kind: label.kind.into(),
                id: label.id.to_string(),
                mw: mw.iter().copied().map(Some).collect(),
            })
            .collect()
    }

    pub fn of_operation(problem: &Problem, case: &Case, operation: &Operation) -> Vec<Self> {
        let bus = |place: usize| case.buses[place].id.to_string();
        let mut courses = Self::of_devices(problem, operation.injections_mw.view());
        courses.extend(failures("unserved", &operation.unserved_mw, bus));
        courses.extend(failures("spilled", &operation.spilled_mw, bus));
        courses.extend(failures("overload", &operation.overload_mw, |place| {
            case.branches[place].row.to_string()
        }));
        courses
    }

    /// By step: each course that has a row there, with its value.
    pub fn rows(courses: &[Self]) -> impl Iterator<Item = (usize, &Self, f64)> {
        let steps = courses.first().map_or(0, |course| course.mw.len());
        (0..steps).flat_map(move |step| {
            courses
                .iter()
                .filter_map(move |course| Some((step, course, (*course.mw.get(step)?)?)))
        })
    }
}

fn failures(kind: &str, mw: &Array2<f64>, id: impl Fn(usize) -> String) -> Vec<Course> {
    let rows = mw
        .rows()
        .into_iter()
        .enumerate()
        .filter(|(_, mw)| mw.sum() > 0.0);
    rows.map(|(place, mw)| Course {
        kind: kind.into(),
        id: id(place),
        mw: mw.iter().map(|&mw| (mw > 0.0).then_some(mw)).collect(),
    })
    .collect()
}
