//! Lines and transformers.

use super::bounds::{Bounds, Range, part};
use super::buses::{Bus, Buses};
use super::components::{Component, Components, Folder};
use super::sheet::Sheet;
use crate::base::error::Result;

/// The electrical values of PyPSA's standard types (MIT), which its exports leave out.
const LINE_TYPES: &str = include_str!("line_types.csv");
const TRANSFORMER_TYPES: &str = include_str!("transformer_types.csv");

pub(super) struct Branch {
    pub name: String,
    /// Places among the buses.
    pub ends: [usize; 2],
    pub flow_mw: Bounds,
    pub electrical: Electrical,
}

pub(super) struct Electrical {
    /// On 1 MVA. Between DC buses it is the resistance.
    pub reactance_pu: f64,
    /// 0 for a line.
    pub tap: f64,
    pub shift_degrees: f64,
    rating_mw: f64,
}

/// The standard types win over the user's.
struct Types<'a>([Components<'a>; 2]);

pub(super) fn read(folder: Folder, buses: &Buses) -> Result<Vec<Branch>> {
    let line_types = Types::read(folder, "line_types", LINE_TYPES)?;
    let transformer_types = Types::read(folder, "transformer_types", TRANSFORMER_TYPES)?;
    let mut branches = Vec::new();
    for component in folder.components("lines", "line")?.active() {
        branches.push(branch(component, buses, |bus| {
            line(component, line_types.of(component), bus)
        }));
    }
    for component in folder.components("transformers", "transformer")?.active() {
        branches.push(branch(component, buses, |bus| {
            transformer(component, transformer_types.of(component), bus)
        }));
    }
    Ok(branches)
}

impl<'a> Types<'a> {
    fn read(folder: Folder<'a>, list: &str, standard: &str) -> Result<Self> {
        let standard = Components::new(folder, "type", Sheet::parse(list.into(), standard)?)?;
        Ok(Self([standard, folder.components(list, "type")?]))
    }

    fn of(&self, branch: Component) -> Option<Component<'_>> {
        let name = Some(branch.text("type")).filter(|name| !name.is_empty())?;
        let found = self
            .0
            .iter()
            .flat_map(Components::all)
            .find(|kind| kind.name == name);
        if found.is_none() {
            branch.refuse(format!(
                "its `type`, `{name}`, is unknown; correct it, or give `x` in its place"
            ));
        }
        found
    }
}

fn branch(component: Component, buses: &Buses, electrical: impl Fn(&Bus) -> Electrical) -> Branch {
    let ends = ["bus0", "bus1"].map(|end| buses.place(component, end));
    let electrical = electrical(&buses.all[ends[0]]);
    component.require(electrical.reactance_pu.is_normal(), "its reactance (`x`, or `r` between DC buses) comes to 0 or is infinite; give it one, or merge its buses");
    let shares = component.series("s_max_pu", 1.0);
    component.require(
        shares.iter().all(|&share| share >= 0.0),
        "`s_max_pu` is negative; give 0 or more",
    );
    let both_ways = |&share| {
        Range {
            low: -1.0,
            high: 1.0,
        }
        .times(part(share, electrical.rating_mw))
    };
    let by_angle = angle_limit_mw(component, &electrical, &buses.all[ends[0]]);
    let within = |rated: Range| Range {
        low: rated.low.max(by_angle.low),
        high: rated.high.min(by_angle.high),
    };
    let flow_mw = Bounds(shares.iter().map(both_ways).map(within).collect());
    component.require(
        flow_mw.0.iter().all(|range| range.low <= range.high),
        "no flow keeps both `s_nom` and `v_ang_max`; raise one",
    );
    Branch {
        name: component.name.to_owned(),
        ends,
        flow_mw,
        electrical,
    }
}

/// From 1.4 on, PyPSA holds |θ₀ − θ₁| ≤ `v_ang_max` between AC buses.
fn angle_limit_mw(component: Component, electrical: &Electrical, bus: &Bus) -> Range {
    let holds = component.folder.version >= [1, 4, 0] && !bus.is_dc;
    let degrees = if holds {
        component.number("v_ang_max", f64::INFINITY)
    } else {
        f64::INFINITY
    };
    let tap = if electrical.tap == 0.0 {
        1.0
    } else {
        electrical.tap
    };
    let across = Range {
        low: -degrees - electrical.shift_degrees,
        high: degrees - electrical.shift_degrees,
    };
    across.times(1f64.to_radians() / (electrical.reactance_pu * tap))
}

impl Branch {
    /// The one rating of the case, which holds both ways and at every step.
    pub fn rating_mw(&self) -> f64 {
        let widest = self.flow_mw.widest();
        widest.high.max(-widest.low)
    }
}

fn line(component: Component, kind: Option<Component>, bus: &Bus) -> Electrical {
    let opposition = if bus.is_dc { "r" } else { "x" };
    let of_type = |kind: Component| {
        let per_km = kind.number(&format!("{opposition}_per_length"), 0.0);
        per_km * component.number("length", 0.0) / component.number("num_parallel", 1.0)
    };
    let ohms = kind.map_or_else(|| component.number(opposition, 0.0), of_type);
    Electrical {
        reactance_pu: ohms / (bus.kv * bus.kv),
        tap: 0.0,
        shift_degrees: 0.0,
        rating_mw: component.capacity("s_nom"),
    }
}

fn transformer(component: Component, kind: Option<Component>, bus: &Bus) -> Electrical {
    let is_decided =
        component.number("phase_shift_min", 0.0) < component.number("phase_shift_max", 0.0);
    component.require(!is_decided, "a phase shift between `phase_shift_min` and `phase_shift_max` is not modelled; fix it with `phase_shift`");
    let own_rating_mw = component.capacity("s_nom");
    let rating_mw = kind.map_or(own_rating_mw, |kind| kind.number("s_nom", 0.0));
    component.require(
        rating_mw > 0.0,
        "`s_nom` is 0, and `x` is a share of it; give its rating",
    );
    let (on_own_base_pu, tap) = match kind {
        None => (
            component.number(if bus.is_dc { "r" } else { "x" }, 0.0),
            component.number("tap_ratio", 1.0),
        ),
        Some(kind) => {
            let (impedance, resistance) = (kind.number("vsc", 0.0), kind.number("vscr", 0.0));
            let percent = if bus.is_dc {
                resistance
            } else {
                (impedance.powi(2) - resistance.powi(2)).sqrt()
            };
            let taps = component.number("tap_position", 0.0) - kind.number("tap_neutral", 0.0);
            (
                percent / 100.0 / component.number("num_parallel", 1.0),
                1.0 + taps * kind.number("tap_step", 0.0) / 100.0,
            )
        }
    };
    component.require(
        tap.is_normal(),
        "its tap ratio is 0 or infinite; correct it",
    );
    let shift_degrees = kind.unwrap_or(component).number("phase_shift", 0.0);
    component.require(
        shift_degrees.is_finite(),
        "`phase_shift` is infinite; correct it",
    );
    if shift_degrees != 0.0 {
        component.warn_before([1, 3, 0], "the phase shift");
    }
    Electrical {
        reactance_pu: on_own_base_pu / rating_mw,
        tap,
        shift_degrees,
        rating_mw,
    }
}
