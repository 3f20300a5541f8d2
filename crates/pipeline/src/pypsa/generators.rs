//! Generators, in MW injected: PyPSA's p times its `sign`.

use super::bounds::{Bounds, Range, part, varies};
use super::buses::Buses;
use super::components::Component;

pub(super) struct Generator {
    pub name: String,
    pub carrier: String,
    /// Its place among the buses.
    pub bus: usize,
    pub output_mw: Bounds,
    /// As the case lists it: the capacity of a unit whose weather changes.
    pub listed_mw: Range,
    pub quadratic_cost: f64,
    pub cost_per_mwh: Vec<f64>,
    /// The change that a step allows.
    pub ramp_mw: Range,
    /// Into the first step, where that differs.
    pub first_ramp_mw: Option<Range>,
    pub previous_mw: Option<f64>,
    pub commitment: Option<Commitment>,
}

pub(super) struct Commitment {
    pub start_cost: f64,
    pub stop_cost: f64,
    pub cost_per_hour: f64,
    pub min_up_hours: f64,
    pub min_down_hours: f64,
    pub previous_hours: f64,
    pub start_mw: Range,
    pub stop_mw: Range,
}

/// One direction of PyPSA's ramp limits. With s for on, and ′ for the step before, they are
///     p − p′ ≤ up.running·s′ + up.switching·(s − s′),   p′ − p ≤ down.running·s + down.switching·(s′ − s).
#[derive(Clone, Copy)]
struct Ramp {
    running_mw: f64,
    switching_mw: f64,
}

impl Ramp {
    /// If only one of the two is given, the other is the whole capacity.
    fn read(unit: Component, attributes: [&str; 2], capacity_mw: f64) -> Option<Self> {
        let shares = attributes.map(|attribute| unit.number(attribute, f64::NAN));
        if let Some(at) = shares.iter().position(|&share| share < 0.0) {
            unit.refuse(format!("`{}` is negative; give 0 or more", attributes[at]));
        }
        let [running_mw, switching_mw] =
            shares.map(|share| part(if share.is_nan() { 1.0 } else { share }, capacity_mw));
        shares.iter().any(|share| !share.is_nan()).then_some(Self {
            running_mw,
            switching_mw,
        })
    }

    /// The output on the running side of a start, or with the two swapped, of a stop.
    fn at_switch(own: Option<Self>, other: Option<Self>) -> Range {
        let low = other
            .map(|ramp| ramp.switching_mw - ramp.running_mw)
            .filter(|mw| mw.is_finite());
        Range {
            low: low.unwrap_or(f64::NEG_INFINITY),
            high: own.map_or(f64::INFINITY, |ramp| ramp.switching_mw),
        }
    }
}

impl Generator {
    /// `has_commitment` is whether any generator of the network is committable.
    pub fn read(unit: Component, buses: &Buses, has_commitment: bool) -> Self {
        unit.without(&[
            ("e_sum_min", f64::NEG_INFINITY),
            ("e_sum_max", f64::INFINITY),
        ]);
        let (capacity_mw, sign, set_points) =
            (unit.capacity("p_nom"), unit.sign(1.0), unit.set_points());
        let output_mw = Bounds::of(unit, "p", 0.0, capacity_mw)
            .fixed_at(unit, "p_set", &set_points)
            .times(sign);
        let mut listed_mw = output_mw.widest();
        if varies(&output_mw.highs()) {
            listed_mw.high = listed_mw.high.max(sign * capacity_mw);
        }
        let up = Ramp::read(unit, ["ramp_limit_up", "ramp_limit_start_up"], capacity_mw);
        let down = Ramp::read(
            unit,
            ["ramp_limit_down", "ramp_limit_shut_down"],
            capacity_mw,
        );
        let running_mw = |ramp: Option<Ramp>| ramp.map_or(f64::INFINITY, |ramp| ramp.running_mw);
        let ramp_mw = Range {
            low: -running_mw(down),
            high: running_mw(up),
        };
        let (start_mw, stop_mw) = (Ramp::at_switch(up, down), Ramp::at_switch(down, up));
        let commitment = unit
            .flag("committable", false)
            .then(|| Commitment::read(unit, start_mw.times(sign), stop_mw.times(sign)));
        if commitment.is_some() {
            unit.require(
                sign > 0.0,
                "a committable unit with a negative `sign` is not modelled; remove one of the two",
            );
            unit.require(
                set_points.iter().all(|mw| mw.is_nan()),
                "a committable unit with a `p_set` is not modelled; remove one of the two",
            );
            unit.require(
                start_mw.low <= start_mw.high && stop_mw.low <= stop_mw.high,
                "under its four ramp limits PyPSA lets it never start or never stop; give all four",
            );
        }
        let was_on = snapshots_on_before(unit) > 0.0;
        let previous_mw = if was_on {
            unit.number("p_init", f64::NAN)
        } else {
            0.0
        };
        // PyPSA leaves the terms of a start out of a network in which nothing is committable.
        let first_ramp_mw = if has_commitment {
            start_mw
        } else {
            Range {
                high: up.map_or(f64::INFINITY, |_| 0.0),
                ..ramp_mw
            }
        };
        let has_ramps = up.or(down).is_some();
        let cost_per_mwh: Vec<f64> = unit
            .series("marginal_cost", 0.0)
            .iter()
            .map(|cost| cost / sign)
            .collect();
        unit.require(
            cost_per_mwh.iter().all(|cost| cost.is_finite()),
            "`marginal_cost` is infinite; correct it",
        );
        Self {
            name: unit.name.to_owned(),
            carrier: unit.text("carrier").to_owned(),
            bus: buses.place(unit, "bus"),
            output_mw,
            listed_mw,
            quadratic_cost: unit.amount("marginal_cost_quadratic", 0.0) / (sign * sign),
            cost_per_mwh,
            ramp_mw: ramp_mw.times(sign),
            first_ramp_mw: (has_ramps && !was_on && commitment.is_none())
                .then(|| first_ramp_mw.times(sign)),
            previous_mw: Some(sign * previous_mw).filter(|mw| has_ramps && mw.is_finite()),
            commitment,
        }
    }
}

/// From PyPSA 1.4 on, a unit that is not committable was on, and any `down_time_before` says that one was off.
fn snapshots_on_before(unit: Component) -> f64 {
    let listed = unit.amount("up_time_before", 1.0);
    if unit.folder.version < [1, 4, 0] {
        listed
    } else if !unit.flag("committable", false) {
        1.0
    } else if unit.amount("down_time_before", 0.0) > 0.0 {
        0.0
    } else {
        listed
    }
}

impl Commitment {
    fn read(unit: Component, start_mw: Range, stop_mw: Range) -> Self {
        let hours = |attribute, default| unit.amount(attribute, default) * unit.folder.step_hours;
        let (up_hours, down_hours) = (
            snapshots_on_before(unit) * unit.folder.step_hours,
            hours("down_time_before", 0.0),
        );
        let min_down_hours = hours("min_down_time", 0.0);
        let owes_rest = down_hours > 0.0 && down_hours < min_down_hours;
        unit.require(!(up_hours > 0.0 && owes_rest), "`up_time_before`, which is 1 by default, and `down_time_before` say that it was both on and off; set one to 0");
        let rested_hours = if down_hours > 0.0 {
            down_hours
        } else {
            min_down_hours.max(unit.folder.step_hours)
        };
        Self {
            start_cost: unit.amount("start_up_cost", 0.0),
            stop_cost: unit.amount("shut_down_cost", 0.0),
            cost_per_hour: unit.amount("stand_by_cost", 0.0),
            min_up_hours: hours("min_up_time", 0.0),
            min_down_hours,
            previous_hours: if up_hours > 0.0 {
                up_hours
            } else {
                -rested_hours
            },
            start_mw,
            stop_mw,
        }
    }
}
