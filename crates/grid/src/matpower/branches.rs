//! `mpc.branch` and `mpc.dcline`.

use super::matrix::Matrix;
use super::row::{BusStatus, Row, rows};
use crate::{Branch, CaseError, DcLine};

pub fn branches(table: &Matrix, status: &BusStatus) -> Result<Vec<Branch>, CaseError> {
    let mut branches = Vec::new();
    for row in rows(table, "branch", 11)? {
        let ends = (row.live_bus(1, status)?, row.live_bus(2, status)?);
        let ((Some(from), Some(to)), true) = (ends, row.finite(11, "its status")? > 0.0) else {
            continue;
        };
        let (x, tap, rating) = (
            row.finite(4, "x")?,
            row.finite(9, "tap")?,
            row.bound(6, "rateA")?,
        );
        let susceptance_pu = 1.0 / (x * if tap == 0.0 { 1.0 } else { tap });
        if !susceptance_pu.is_finite() {
            return Err(row.fault(format_args!(
                "(bus {from} to {to}) has x = 0; give it a small reactance or merge its buses"
            )));
        }
        if rating < 0.0 {
            return Err(row.fault(format_args!(
                "has rateA = {rating}; give a positive rating, or 0 for none"
            )));
        }
        let rating_mw = if rating == 0.0 { f64::INFINITY } else { rating };
        let shift_rad = row.finite(10, "phase shift")?.to_radians();
        let (angle_min_rad, angle_max_rad) = angle_limits_rad(&row);
        branches.push(Branch {
            angle_min_rad,
            angle_max_rad,
            row: row.number,
            from,
            to,
            susceptance_pu,
            shift_rad,
            rating_mw,
        });
    }
    Ok(branches)
}

/// As in MATPOWER, ±360° is no limit, and neither is 0 on both sides.
fn angle_limits_rad(row: &Row) -> (f64, f64) {
    let (min, max) = (row.optional(12), row.optional(13));
    let is_unset = min == 0.0 && max == 0.0;
    let min = if is_unset || min <= -360.0 {
        f64::NEG_INFINITY
    } else {
        min
    };
    let max = if is_unset || max >= 360.0 {
        f64::INFINITY
    } else {
        max
    };
    (min.to_radians(), max.to_radians())
}

pub fn dc_lines(table: &Matrix, status: &BusStatus) -> Result<Vec<DcLine>, CaseError> {
    if table.rows.iter().all(|row| row.get(2) == Some(&0.0)) {
        return Ok(Vec::new());
    }
    let mut lines = Vec::new();
    for row in rows(table, "dcline", 17)? {
        let ends = (row.live_bus(1, status)?, row.live_bus(2, status)?);
        let ((Some(from), Some(to)), true) = (ends, row.finite(3, "its status")? > 0.0) else {
            continue;
        };
        let min_mw = row.bound(10, "PMIN")?;
        let max_mw = row.bound(11, "PMAX")?;
        if min_mw > max_mw || min_mw == f64::INFINITY || max_mw == f64::NEG_INFINITY {
            return Err(row.fault(format_args!(
                "has PMIN = {min_mw} and PMAX = {max_mw}, which no flow meets; correct them"
            )));
        }
        let loss_share = row.finite(17, "LOSS1")?;
        if !(0.0..1.0).contains(&loss_share) {
            return Err(row.fault(format_args!(
                "has LOSS1 = {loss_share}; give a share from 0 to below 1"
            )));
        }
        let loss_mw = row.finite(16, "LOSS0")?;
        lines.push(DcLine {
            row: row.number,
            from,
            to,
            min_mw,
            max_mw,
            loss_mw,
            loss_share,
            cost_per_mwh: 0.0,
        });
    }
    Ok(lines)
}
