//! Links, as DC lines.

use super::bounds::Bounds;
use super::buses::Buses;
use super::components::Component;

pub(super) struct Link {
    pub name: String,
    /// Places among the buses.
    pub ends: [usize; 2],
    /// What it takes at the first.
    pub flow_mw: Bounds,
    pub efficiency: f64,
    pub cost_per_mwh: f64,
}

impl Link {
    pub fn read(link: Component, buses: &Buses) -> Self {
        link.without(&[
            ("marginal_cost_quadratic", 0.0),
            ("ramp_limit_up", f64::NAN),
            ("ramp_limit_down", f64::NAN),
            ("delay", 0.0),
        ]);
        link.require(
            !link.flag("committable", false),
            "`committable` is not modelled for links; remove it",
        );
        let is_further_port = |header: &&String| {
            header
                .strip_prefix("bus")
                .and_then(|port| port.parse::<u32>().ok())
                > Some(1)
        };
        for port in link
            .headers()
            .iter()
            .filter(is_further_port)
            .filter(|port| !link.text(port).is_empty())
        {
            link.refuse(format!(
                "a further port, `{port}`, is not modelled; remove it"
            ));
        }
        let cost_per_mwh = link.number("marginal_cost", 0.0);
        link.require(
            cost_per_mwh.is_finite(),
            "`marginal_cost` is infinite; correct it",
        );
        Self {
            name: link.name.to_owned(),
            ends: ["bus0", "bus1"].map(|end| buses.place(link, end)),
            flow_mw: Bounds::of(link, "p", 0.0, link.capacity("p_nom")).fixed_at(
                link,
                "p_set",
                &link.set_points(),
            ),
            efficiency: link.efficiency("efficiency"),
            cost_per_mwh,
        }
    }
}
