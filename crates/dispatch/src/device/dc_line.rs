//! A DC line: two ports.

use gustflow_grid::DcLine;

use crate::error::{Error, require};
use crate::terms::{
    Curve, Declaration, Device, Form, Id, Injector, Kind, Label, Port, Span, Variable,
};

impl Device for DcLine {
    fn declare(&self, place: usize, into: &mut Declaration) -> Result<(), Error> {
        require(
            (0.0..1.0).contains(&self.loss_share) && self.loss_mw.is_finite(),
            "a DC line's loss must be finite, and its share from 0 to below 1",
        )?;
        require(
            self.cost_per_mwh.is_finite(),
            "a DC line's cost must be finite",
        )?;
        let text = format!("DC line {} (bus {} to {})", self.row, self.from, self.to);
        let label = Label::new(Kind::DcLine.name(), Id::Number(self.row), text);
        let ports = vec![
            Port::new(self.from, -1.0),
            Port::new(self.to, 1.0 - self.loss_share).with_fixed_mw(-self.loss_mw),
        ];
        let flow = into.injector(Injector {
            cost: Curve {
                c1: self.cost_per_mwh,
                ..Curve::default()
            },
            ..Injector::new(label, ports, Variable::Level)
        });
        for step in 0..into.steps {
            into.machine_limit(
                Kind::DcLine,
                place,
                step,
                Form::Output(flow),
                Span::new(self.min_mw, self.max_mw),
            );
        }
        Ok(())
    }
}
